"""Writing a file so that it is either whole or untouched."""

import os
import secrets
import shutil
import tempfile
from contextlib import suppress
from pathlib import Path

from jaxsched.formats.catalogue import cache_folder
from jaxsched.model.errors import InputError
from jaxsched.model.values import file_path


def write_atomic(path: str | os.PathLike[str], data: bytes | str) -> None:
    """Write `data` (text as UTF-8) to `path`, creating its folders.

    On any failure the old file is intact and no temporary file remains.
    """
    path, content = file_path(path), data.encode() if isinstance(data, str) else data
    if os.path.exists(path) and not os.path.isfile(path):
        # A pipe or a device must be written to, never replaced. A folder raises here.
        Path(path).write_bytes(content)
        return
    target = Path(os.path.realpath(path))
    target.parent.mkdir(parents=True, exist_ok=True)
    temporary = target.with_name(f".{target.name[:40]}.{secrets.token_hex(6)}.tmp")
    try:
        with open(temporary, "xb") as file:
            file.write(content)
            file.flush()
            os.fsync(file.fileno())
        if target.exists():
            shutil.copymode(target, temporary)
        os.replace(temporary, target)
    except OSError as error:
        raise OSError(error.errno, error.strerror or str(error), os.fspath(path)) from error
    finally:
        temporary.unlink(missing_ok=True)


def write_or_keep(path: str | os.PathLike[str], data: bytes | str) -> None:
    """`write_atomic` for what took long to make: if that fails, `data` is kept elsewhere.

    The `OSError` then says where, and has that file as its `filename2`.
    """
    try:
        write_atomic(path, data)
    except OSError as error:
        cause, name = error.strerror or str(error), Path(path).name[-80:]
        # A batch job's temporary folder does not outlive it, so the user's own cache comes first.
        for folder in (lambda: cache_folder().parent / "kept", tempfile.gettempdir, os.getcwd):
            with suppress(OSError):
                kept = os.path.join(folder(), f"jaxsched-{secrets.token_hex(4)}-{name}")
                write_atomic(kept, data)
                cause += f"; it is kept as {kept} instead"
                break
        else:
            kept = None
        raise OSError(error.errno, cause, os.fspath(path), None, kept) from error


def check_writable(path: str | os.PathLike[str], keep: str | os.PathLike[str]) -> None:
    """Before long work: refuse a `path` that cannot be written, or that is the input `keep`."""
    target = Path(file_path(path)).absolute()
    folder = next(parent for parent in target.parents if parent.exists())
    if target.is_dir():
        raise InputError("is a folder; give a file's name", file=str(path))
    if not folder.is_dir() or not (os.access(folder, os.W_OK) or target.is_char_device()):
        raise InputError(f"cannot be written, as {folder} is no writable folder", file=str(path))
    if target.exists() and os.path.exists(keep) and target.samefile(keep):
        raise InputError("is the input; give another name", file=str(path))
