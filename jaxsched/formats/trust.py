"""Folders of machine code. Whoever can write to one can run code as the user who loads it."""

import os
import stat
from collections.abc import Collection
from contextlib import suppress
from pathlib import Path


def make_folder(folder: Path) -> None:
    """Make `folder` and its parent where missing, closed to others if they could write to them."""
    for path in (folder.parent, folder):
        with suppress(FileExistsError):
            path.mkdir(parents=True)
            if hasattr(os, "geteuid") and _lets_others_write(path.stat()):
                path.chmod(0o700)


def distrust(folder: Path, owners: Collection[int] = ()) -> str | None:
    """Why programs must not be loaded from `folder`, or None if they may.

    The folder, its files and its parent must belong to this user, root or one of the `owners`, and
    nobody else may write to them. Windows has no such modes, and is not checked.
    """
    if not hasattr(os, "geteuid"):
        return None
    paths, is_closed = [folder.parent, folder], False
    with suppress(OSError):
        paths += folder.iterdir()
        is_closed = not folder.stat().st_mode & (stat.S_IXGRP | stat.S_IXOTH)
    for path in paths:
        try:
            status = path.stat()
        except OSError:
            continue  # What is not there cannot be loaded.
        if status.st_uid not in (os.geteuid(), 0, *owners):
            return f"{path} belongs to another user"
        # In a sticky parent, such as /tmp, others cannot replace the folder.
        is_sticky = path == folder.parent and status.st_mode & stat.S_ISVTX
        is_out_of_reach = is_closed and path.parent == folder
        if _lets_others_write(status) and not is_sticky and not is_out_of_reach:
            return f"other users may write to {path}"
    return None


def _lets_others_write(status: os.stat_result) -> bool:
    if status.st_mode & stat.S_IWOTH:
        return True
    return bool(status.st_mode & stat.S_IWGRP) and not _is_own_group(status.st_uid, status.st_gid)


def _is_own_group(user_id: int, group_id: int) -> bool:
    """Many systems give each user a group of the same name, and let that group write."""
    import grp
    import pwd

    try:
        user, group = pwd.getpwuid(user_id).pw_name, grp.getgrgid(group_id)
    except KeyError:
        return False
    return group.gr_name == user and set(group.gr_mem) <= {user}
