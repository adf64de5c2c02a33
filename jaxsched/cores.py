"""The cores that this process may use."""

import math
import os
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from functools import cache
from pathlib import Path

_share = math.inf


def core_count() -> int:
    """The cores that the process may run on, or fewer if it has a quota or a `share_of_cores`."""
    allowed = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    return max(math.ceil(min(allowed or 1, cpu_quota(), _share)), 1)


@contextmanager
def share_of_cores(count: int) -> Iterator[None]:
    """Within this block the whole process uses at most `count` cores, as others have the rest."""
    global _share
    before, _share = _share, count
    try:
        yield
    finally:
        _share = before


@cache
def cpu_quota(root: Path = Path("/")) -> float:
    """The tightest quota, in cores, of the process's control groups and those above them."""
    quotas = [math.inf]
    for folder in control_groups(root, "cpu"):
        for files in (["cpu.max"], ["cpu.cfs_quota_us", "cpu.cfs_period_us"]):
            # Without a quota the first word is "max" or -1.
            with suppress(OSError, ValueError):
                words = " ".join((folder / file).read_text() for file in files).split()
                quota, period = map(int, words)
                if quota > 0 and period > 0:
                    quotas.append(quota / period)
    return min(quotas)


def control_groups(root: Path, controller: str) -> Iterator[Path]:
    """The folders of the process's control groups and of all above them, whose limits all hold."""
    lines = ["0::/", f"1:{controller}:/"]
    with suppress(OSError):
        lines += (root / "proc/self/cgroup").read_text().splitlines()
    for line in lines:
        controllers, _, path = line.partition(":")[2].partition(":")
        if not controllers or controller in controllers.split(","):
            group = Path(path.lstrip("/"))
            mount = root / "sys/fs/cgroup" / controllers
            yield from (mount / folder for folder in (group, *group.parents))
