"""The one-time build, tried on a search of one small loop."""

import errno
import os
import shutil
import subprocess
import sys
from pathlib import Path
from types import SimpleNamespace

import filelock
import numba
import pytest

from jaxsched.model.notices import say_once
from jaxsched.search import build, compiling

LOOPS = """
import collections, numpy
from jaxsched.search.compiling import entry, loop, unchecked

Arrays = collections.namedtuple("Arrays", "numbers")
GIVEN = Arrays(numpy.array([21]))

@loop
def first(arrays):
    return arrays.numbers[0]

@entry
def double(arrays):
    return 2 * first(unchecked(arrays))
"""
USE = """
import pathlib, loops
from jaxsched.search import build, compiling
from loops import GIVEN

assert not compiling._HAS_ADDRESSES and "_nrt" not in compiling._OPTIONS
build._SOURCES = pathlib.Path(loops.__file__).parent
build.ensure_built(lambda: loops.double(GIVEN))
print(loops.double(GIVEN), "compiled" if loops.double.stats.cache_misses else "loaded")
"""
WITHOUT_PRIVATE_PARTS = """
import pkgutil

def resolve(name, usual=pkgutil.resolve_name):
    return usual(name + "_moved" * ("Options" in name or "Context" in name))

pkgutil.resolve_name = resolve
"""
BUILDING = "jaxsched: building the search"


@pytest.fixture
def install(tmp_path, monkeypatch):
    folder = tmp_path / "install"
    folder.mkdir(0o755)
    (folder / "loops.py").write_text(LOOPS)
    for name in [name for name in os.environ if name.startswith("NUMBA_")]:
        monkeypatch.delenv(name)
    monkeypatch.setenv("JAXSCHED_CACHE", str(tmp_path / "cache"))
    return folder


@pytest.fixture
def use(install, monkeypatch, capsys):
    """Start as a new process would; gives "compiled" or "loaded", and then what was said."""
    if numba.config.DISABLE_JIT:
        pytest.skip("nothing is built")

    def start(sources=install):
        monkeypatch.setattr(build, "_SOURCES", sources)
        monkeypatch.setattr(build, "_ready", set())
        monkeypatch.setattr(compiling, "ENTRIES", [])
        say_once.cache_clear()
        double = compiling.entry(lambda number: 2 * number)
        build.ensure_built(lambda: double(1))
        assert double(21) == 42
        return f"{'compiled' if double.stats.cache_misses else 'loaded'} {capsys.readouterr().err}"

    return start


def kept_in(folder):
    return [file for file in folder.rglob("search-*/*") if file.name != "lock"]


def test_one_of_two_processes_builds_even_without_numbas_private_options(install):
    paths = os.pathsep.join([str(install), str(Path(__file__).parents[2])])
    command = [sys.executable, "-c", WITHOUT_PRIVATE_PARTS + USE]
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
    variables = os.environ | {"PYTHONPATH": paths}
    started = [subprocess.Popen(command, env=variables, **pipes) for _ in range(2)]
    first, second = sorted("".join(process.communicate()) for process in started)
    assert first.startswith(f"42 compiled\n{BUILDING}")
    assert second.startswith("42 loaded\n")


def test_a_damaged_build_heals_and_changed_sources_replace_it(use, install):
    assert use().startswith(f"compiled {BUILDING}")
    (code,) = kept_in(install)
    code.write_bytes(code.read_bytes()[:100])
    assert use().startswith("compiled")
    assert use() == "loaded "
    (install / "loops.py").write_text(LOOPS + "# changed")
    assert use().startswith("compiled")
    assert len(kept_in(install)) == 1 and not code.exists()


def test_an_installation_that_cannot_be_written_to(use, install, tmp_path):
    # A file in a folder's place stops the administrator too.
    (install / "__pycache__").touch()
    (tmp_path / "cache").touch()
    assert "set JAXSCHED_CACHE to a writable folder" in use()
    (tmp_path / "cache").unlink()
    assert use().startswith("compiled")
    assert use() == "loaded "


def test_links_and_copies_share_a_build_whose_path_is_short(use, install, tmp_path):
    use()
    (tmp_path / "link").symlink_to(install)
    copy = shutil.copytree(install, tmp_path / "copy")
    os.utime(copy / "loops.py", (0, 0))
    assert use(tmp_path / "link") == use(copy) == "loaded "
    (code,) = kept_in(install)
    longest_of_pythons = "flexible/__pycache__/dispatching.cpython-311.pyc"
    assert len(str(code.relative_to(install))) <= len(longest_of_pythons)


@pytest.mark.parametrize("error", [OSError(errno.ENOLCK, "No locks"), NotImplementedError()])
def test_a_file_system_without_locks(use, monkeypatch, error):
    def refuse(*_, **__):
        raise error

    monkeypatch.setattr(filelock.FileLock, "acquire", refuse)
    assert use().startswith("compiled")
    assert use() == "loaded "


@pytest.mark.parametrize("part", ["_reduce", "_rebuild"])
def test_a_numba_that_cannot_store_or_load_still_builds(use, monkeypatch, part):
    monkeypatch.delattr(f"numba.core.compiler.CompileResult.{part}")
    use()
    said = use()
    assert said.startswith("compiled") and said.count("must build the search anew") == 1


def test_this_numba_has_the_private_parts_that_make_the_search_quick():
    wanted = {"_nrt": 0, "no_cfunc_wrapper": 0, "no_cpython_wrapper": 0, "forceinline": 0}
    assert compiling._known(**wanted) == wanted and compiling._HAS_ADDRESSES


def test_a_build_that_others_may_write_is_not_loaded(use, install, tmp_path):
    use()
    (code,) = kept_in(install)
    code.parent.chmod(0o777)
    said = use()
    assert said.startswith("compiled") and said.count(f"may write to {code.parent}") == 1
    assert use() == "loaded " and len(kept_in(tmp_path / "cache")) == 1


def test_another_user_loads_the_installations_build_but_not_the_caches(
    use, install, tmp_path, monkeypatch
):
    use()
    if os.geteuid() == 0:
        for path in tmp_path.rglob("*"):
            os.chown(path, 4321, -1)
    monkeypatch.setattr(os, "geteuid", lambda: 1234)
    monkeypatch.setattr(os, "access", lambda *_: False)
    assert use() == "loaded "
    (install / "__pycache__").rename(tmp_path / "cache")
    assert use() == "loaded ", "it is still that of the installation's owner"
    usual = Path.stat

    def with_sources_of_root(path, **options):
        return (
            SimpleNamespace(st_uid=0, st_mode=0o40755)
            if path == install
            else usual(path, **options)
        )

    monkeypatch.setattr(Path, "stat", with_sources_of_root)
    said = use()
    assert said.startswith("compiled") and "cache belongs to another user" in said
