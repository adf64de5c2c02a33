"""The checkpoint file, version 1: a NumPy `.npz` archive that holds no pickle.

`header` is JSON in UTF-8. `sequence` and `assignment` are the front's chromosomes, which every
release can read. `leaf_0`, `leaf_1`, ... are the algorithm's state, in the header's `layout`.
"""

import io
import json
import os
import zipfile
from typing import Any, NamedTuple

import numpy as np

from jaxsched.decode import Population
from jaxsched.formats.files import write_atomic, write_or_keep
from jaxsched.model.errors import InputError

VERSION = 1
_FORMAT = "jaxsched checkpoint"


class Saved(NamedTuple):
    header: dict[str, Any]
    front: Population
    leaves: list[np.ndarray]


def write_checkpoint(
    path: str | os.PathLike[str], saved: Saved, must_be_kept: bool = False
) -> None:
    """Replace the file in one step, so that a kill leaves the old one or the new one."""
    header = json.dumps({"format": _FORMAT, "version": VERSION, **saved.header})
    arrays: dict[str, Any] = {f"leaf_{i}": leaf for i, leaf in enumerate(saved.leaves)}
    arrays |= {"header": np.frombuffer(header.encode(), np.uint8), **saved.front._asdict()}
    content = io.BytesIO()
    np.savez(content, **arrays)
    (write_or_keep if must_be_kept else write_atomic)(path, content.getvalue())


def is_checkpoint(path: str | os.PathLike[str]) -> bool:
    try:
        with zipfile.ZipFile(path) as archive:
            return "header.npy" in archive.namelist()
    except (OSError, zipfile.BadZipFile):
        return False


def read_checkpoint(path: str | os.PathLike[str]) -> Saved:
    """The file's content. The archive's checksums reveal any damage."""
    with open(path, "rb") as file:
        try:
            arrays = np.load(file, allow_pickle=False)
            header = json.loads(arrays["header"].tobytes())
            if header["format"] == _FORMAT and header["version"] == VERSION:
                leaves = [arrays[f"leaf_{i}"] for i in range(len(header["layout"]))]
                return Saved(header, Population(arrays["sequence"], arrays["assignment"]), leaves)
            cause = f"is of version {header['version']}, but this jaxsched reads {VERSION}"
            cause += ": update jaxsched"
        except Exception:  # Damaged bytes reach zipfile, NumPy and json, each with its own errors.
            cause = "is not a checkpoint, or is damaged; remove it or name another file"
    raise InputError(cause, file=os.fspath(path))
