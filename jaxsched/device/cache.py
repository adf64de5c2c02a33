"""Keeping JAX's compiled programs between processes."""

import importlib
import os
import zlib
from contextlib import suppress
from pathlib import Path

from jaxsched.formats.catalogue import cache_folder
from jaxsched.formats.trust import distrust, make_folder
from jaxsched.model.notices import say_once
from jaxsched.model.values import byte_count

_SIZE_VARIABLE, _USUAL_SIZE = "JAXSCHED_CACHE_SIZE", "1GB"
_ZSTANDARD_MARK = b"\x28\xb5\x2f\xfd"
_folder: Path | None = None


def keep_compilations() -> None:
    """Keep compiled programs on disk as the command does, so that later runs start sooner.

    Call it before anything is compiled. It turns on JAX's cache for the whole process, in the
    user's jaxsched cache folder unless `JAX_COMPILATION_CACHE_DIR` names another. A jaxsched cache
    that another user owns or may write to is not used.

    >>> jaxsched.keep_compilations()  # doctest: +SKIP
    """
    global _folder
    import jax

    if "JAX_COMPILATION_CACHE_DIR" not in os.environ:
        folder = cache_folder().parent / "compiled"
        limit = byte_count(os.environ.get(_SIZE_VARIABLE) or _USUAL_SIZE, _SIZE_VARIABLE)
        with suppress(OSError):
            make_folder(folder)
        if cause := distrust(folder):
            advice = "set JAXSCHED_CACHE to a folder of your own"
            say_once(f"compiled programs are neither loaded nor kept, as {cause}; {advice}")
            return
        if not os.path.isdir(folder):
            return  # A read-only home costs only time.
        with suppress(OSError):
            tidy(folder, limit)
        jax.config.update("jax_compilation_cache_dir", str(folder))
        _folder = folder
    jax.config.update("jax_persistent_cache_min_compile_time_secs", 0)


def own_folder() -> Path | None:
    """The folder of `keep_compilations`, if that was called and the folder is the user's own."""
    return _folder


def tidy(folder: Path, limit: int) -> None:
    """Drop the damaged entries, and those used longest ago until the rest fit in `limit` bytes.

    JAX writes an entry in place and never replaces one, so one that a kill or a full disk cut
    short would stay for good. Only entries that changed since the last look are read.
    """
    stamp, entries = folder / "checked", {}
    checked = stamp.stat().st_ctime_ns if stamp.exists() else 0
    stamp.touch()
    for file in folder.glob("*-cache"):
        with suppress(FileNotFoundError):  # Another process may be tidying too.
            status = file.stat()
            if status.st_ctime_ns < checked or _is_whole(file.read_bytes()):
                entries[file] = status
            else:
                file.unlink()
    for file in sorted(entries, key=lambda f: -max(entries[f].st_atime, entries[f].st_mtime)):
        limit -= entries[file].st_size
        if limit < 0:
            file.unlink(missing_ok=True)


def _is_whole(entry: bytes) -> bool:
    """JAX compresses with Zstandard where Python has it, and else with zlib."""
    names = ("compression.zstd", "zstandard") if entry.startswith(_ZSTANDARD_MARK) else ()
    codec = zlib
    for name in names:
        with suppress(ImportError):
            codec = importlib.import_module(name)
    if names and codec is zlib:
        return True  # Another environment wrote it, and will check it.
    try:
        return bool(codec.decompress(entry))
    except Exception:  # Each library has its own errors.
        return False
