import os
import zlib

import jax
import pytest

from jaxsched.device import cache
from jaxsched.device.cache import tidy


def entries(folder):
    return sorted(file.name[0] for file in folder.glob("*-cache"))


def test_an_entry_that_was_cut_short_is_dropped_so_that_it_is_written_again(tmp_path):
    whole = zlib.compress(os.urandom(1000))
    for name, content in {"a": whole, "b": whole[:500], "c": b"", "d": whole}.items():
        (tmp_path / f"{name}-cache").write_bytes(content)
    tidy(tmp_path, 2**20)
    assert entries(tmp_path) == ["a", "d"]
    (tmp_path / "a-cache").write_bytes(whole[:-1])
    tidy(tmp_path, 2**20)
    assert entries(tmp_path) == ["d"]


def test_the_entries_used_longest_ago_make_room(tmp_path):
    for name, used in {"a": 3, "b": 1, "c": 2}.items():
        (tmp_path / f"{name}-cache").write_bytes(zlib.compress(os.urandom(1000)))
        os.utime(tmp_path / f"{name}-cache", (used, 0))
    tidy(tmp_path, 2500)
    assert entries(tmp_path) == ["a", "c"]


@pytest.mark.parametrize("is_open", [False, True])
def test_a_folder_that_others_may_write_is_left_alone(tmp_path, monkeypatch, capsys, is_open):
    folder, settings = tmp_path / "compiled", {}
    folder.mkdir()
    folder.chmod(0o777 if is_open else 0o755)
    monkeypatch.setenv("JAXSCHED_CACHE", str(tmp_path))
    monkeypatch.delenv("JAX_COMPILATION_CACHE_DIR", raising=False)
    monkeypatch.setattr(cache, "_folder", None)
    with monkeypatch.context() as patch:
        patch.setattr(jax.config, "update", settings.__setitem__)
        cache.keep_compilations()
        cache.keep_compilations()
    assert cache.own_folder() == (None if is_open else folder)
    assert settings.get("jax_compilation_cache_dir") == (None if is_open else str(folder))
    assert capsys.readouterr().err.count(f"other users may write to {folder}") == is_open
