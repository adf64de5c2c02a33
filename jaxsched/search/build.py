"""Building the search once for an installation, and finding that build again.

A build is one file, named by the sources' content and the tools. Numba's own cache would not do: it
misses a change in a callee's file, goes by paths and times, and needs a folder that it can write.
"""

import gc
import hashlib
import os
import shutil
import sys
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

import llvmlite.binding
import numba

from jaxsched.formats.catalogue import cache_folder
from jaxsched.formats.files import write_atomic
from jaxsched.formats.trust import distrust, make_folder
from jaxsched.model.notices import say, say_once
from jaxsched.search import compiling

_SOURCES = Path(__file__).resolve().parent
_BUILDING = "building the search{} (about half a minute, outside any time limit)"
_CHECKSUM_BYTES = 32
_lock, _ready = threading.Lock(), set[str]()


def ensure_built(rehearse: Callable[[], None], part: str = "") -> float:
    """Make the compiled search ready. Gives the seconds spent on building it, usually 0.

    `rehearse` calls every entry once. Of processes that start together, one builds and the others
    wait for it. `part` is one of `compiling.PARTS`, or else what every shop needs.
    """
    with _lock:
        if part in _ready or numba.config.DISABLE_JIT:  # type: ignore[attr-defined]
            return 0.0
        files, seconds = _files(part), 0.0
        if not any(_load(file) for file in files):
            started = time.perf_counter()
            with _without_collecting():
                _build(files, rehearse, part)
            seconds = time.perf_counter() - started
        _ready.add(part)
        return seconds


def _files(part: str) -> list[Path]:
    """Where the build may be kept, best first."""
    sources = sorted(
        (file.relative_to(_SOURCES).as_posix(), file.read_bytes())
        for file in _SOURCES.rglob("*.py")
    )
    options = sorted(
        (name, value)
        for name, value in os.environ.items()
        if name.startswith("NUMBA_") and "THREAD" not in name and "CACHE" not in name
    )
    processor = llvmlite.binding.get_host_cpu_name()
    with suppress(RuntimeError):  # LLVM cannot list the features of every processor.
        processor += llvmlite.binding.get_host_cpu_features().flatten()
    tools = sys.version, numba.__version__, llvmlite.__version__, processor, options
    name = Path(f"search-{_mark(sources)}", _mark((tools, part)))
    files = [_SOURCES / "__pycache__" / name, cache_folder().parent / name]
    if chosen := os.environ.get("NUMBA_CACHE_DIR"):
        file = Path(chosen) / name
        return [file] if _may_keep(file) else [file, *files]
    return files


def _mark(data: object) -> str:
    # Short, since Windows allows a path 260 characters.
    return hashlib.sha256(repr(data).encode()).hexdigest()[:10]


def _distrust(file: Path) -> str | None:
    # Whoever owns the sources decides what runs anyway.
    return distrust(file.parent, owners=[_SOURCES.stat().st_uid])


def _may_keep(file: Path) -> bool:
    with suppress(OSError):
        if not _distrust(file):
            make_folder(file.parent)
            return os.access(file.parent, os.W_OK) and not _distrust(file)
    return False


def _load(file: Path) -> bool:
    """Give the entries the code in `file`, if that is there, trusted and whole."""
    try:
        content = file.read_bytes()
    except OSError:
        return False
    checksum, code = content[:_CHECKSUM_BYTES], content[_CHECKSUM_BYTES:]
    if _distrust(file) or hashlib.sha256(code).digest() != checksum:
        return False
    try:
        compiling.restore(code)
    except Exception as error:
        _say_numba_differs(error)
        return False
    return True


def _build(files: list[Path], rehearse: Callable[[], None], part: str) -> None:
    what = _BUILDING.format(" for the shop's variants" * bool(part))
    for file in files:
        if cause := _distrust(file):
            say(f"no build of the search is loaded from or kept in {file.parent}: {cause}")
        elif _may_keep(file):
            say(f"{what}; this happens once for an installation")
            with _locked(file.parent / "lock"):
                if not _load(file):
                    rehearse()
                    _keep(file, part)
            return
    say(f"{what}; set JAXSCHED_CACHE to a writable folder of your own to keep it")
    rehearse()


@contextmanager
def _without_collecting() -> Iterator[None]:
    """Numba makes millions of objects, and looking for garbage among them slows the build."""
    was_collecting = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_collecting:
            gc.enable()


@contextmanager
def _locked(file: Path) -> Iterator[None]:
    """Some network file systems have no locks. Each process then builds, which does no harm."""
    from filelock import FileLock

    with ExitStack() as held:
        with suppress(OSError, NotImplementedError):
            held.enter_context(FileLock(file))
        yield


def _keep(file: Path, part: str) -> None:
    try:
        code = compiling.machine_code(part)
    except Exception as error:
        return _say_numba_differs(error)
    try:
        write_atomic(file, hashlib.sha256(code).digest() + code)
    except OSError as error:
        return say(f"the build is not kept in {file.parent}: {error.strerror}")
    for other in (_SOURCES / "__pycache__").glob("search-*"):
        if other.name != file.parent.name:
            shutil.rmtree(other, ignore_errors=True)


def _say_numba_differs(error: Exception) -> None:
    say_once(
        f"with Numba {numba.__version__} each process must build the search anew "
        f"({type(error).__name__}: {error}); an earlier Numba or a later jaxsched avoids that"
    )
