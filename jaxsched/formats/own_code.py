"""A user's Python object, named in a command or a spec as `file.py:name` or `module:name`."""

import runpy
import sys
from importlib import import_module
from pathlib import Path
from typing import Any

from jaxsched.model.errors import InputError, unknown


def own_object(reference: str, place: str, folder: Path = Path()) -> Any:
    """The object. A file or a module is looked for in `folder` first. A class is called."""
    source, _, name = reference.rpartition(":")
    if not source or not name.isidentifier():
        raise InputError(f"expected file.py:name or module:name, found {reference!r}", place)
    file = folder / (source if source.endswith(".py") else f"{source}.py")
    # Like a script, the file may import its neighbours.
    sys.path.insert(0, beside := str(file.parent.resolve() if file.is_file() else folder.resolve()))
    try:
        if source.endswith(".py") and not file.is_file():
            raise InputError(f"there is no file {str(file)!r}", place)
        # Run by its path, a file is read afresh, and its classes travel whole to other machines.
        names = runpy.run_path(str(file)) if file.is_file() else vars(import_module(source))
        if name not in names:
            raise unknown("name", name, [one for one in names if one[0] != "_"], place)
        return names[name]() if isinstance(names[name], type) else names[name]
    except InputError:
        raise
    except Exception as error:
        raise InputError(f"{source} raised {type(error).__name__}: {error}", place) from error
    finally:
        sys.path.remove(beside)
