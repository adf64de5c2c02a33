"""How much memory there is, how much a run takes, and what to say when it does not fit."""

import os
import re
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any
from weakref import WeakKeyDictionary

import jax
import numpy as np

from jaxsched.decode.evaluate import working_words
from jaxsched.device.kernel import on_cpu
from jaxsched.device.spread import devices_in_use
from jaxsched.model.errors import InputError
from jaxsched.run import generations
from jaxsched.run.job import Job

# Copies of the state that a generation holds at once: parents, children, their pool and draws.
_FEWEST_COPIES, _MOST_COPIES = 4, 16
_PROBE_POPULATION = 4096
_CONTAINER_LIMITS = ("/sys/fs/cgroup/memory.max", "/sys/fs/cgroup/memory/memory.limit_in_bytes")
_UNITS = {"k": 2**10, "m": 2**20, "g": 2**30, "t": 2**40}
_ASSUMED, _HOST_SHARE = 2**34, 0.9
_measured: WeakKeyDictionary[Any, int] = WeakKeyDictionary()


def device_bytes() -> int:
    """The memory of one device in use."""
    if limit := (devices_in_use()[0].memory_stats() or {}).get("bytes_limit"):
        return limit
    limits = []
    with suppress(AttributeError, ValueError, OSError):
        limits.append(os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE"))
    for file in _CONTAINER_LIMITS:
        with suppress(ValueError, OSError):
            limits.append(int(Path(file).read_text()))
    # Virtual CPU devices share the one memory, with each other and with the system.
    return int(_HOST_SHARE * min(limits, default=_ASSUMED)) // len(devices_in_use())


def parse_bytes(text: Any) -> int:
    """A size such as "4GB" or "500 MiB". The units are powers of 1024."""
    match = re.fullmatch(r"(\d+\.?\d*) *([kmgt])i?b?", str(text).strip().lower())
    if not match or not float(match[1]):
        raise InputError(f'expected a size such as "4GB" or "500MB", found {text!r}', "memory")
    return int(float(match[1]) * _UNITS[match[2]])


def run_bytes(job: Job) -> int:
    """A generous estimate of one run's memory, made without compiling."""
    fixed, each = _costs(job)
    return fixed + each * job.algorithm.population_size


def check_population(job: Job, limit: int) -> None:
    """Refuse a population that is plainly too large, before anything is traced or allocated."""
    genes = job.problem.length * (2 if job.problem.shop == "flexible" else 1)
    least = _FEWEST_COPIES * 4 * genes * job.algorithm.chromosome_count
    if least > limit:
        raise _too_large(job, least, limit)


def program_bytes(program: Any) -> int:
    """What XLA sets aside on each device for a compiled program."""
    if program not in _measured:
        sizes, parts = program.memory_analysis(), ("argument", "output", "temp", "alias")
        *held, shared = (getattr(sizes, f"{part}_size_in_bytes", 0) for part in parts)
        _measured[program] = sum(held) - shared
    return _measured[program]


@contextmanager
def guarded(job: Job, needed: int, limit: int) -> Iterator[None]:
    """Around a program's call: refuse it if the bytes `needed` pass `limit`, or memory runs out."""
    if needed > limit:
        raise _too_large(job, needed, limit)
    try:
        yield
    except (MemoryError, jax.errors.JaxRuntimeError) as error:
        if isinstance(error, MemoryError) or re.search("RESOURCE_EXH|Out of memory", str(error)):
            half = job.algorithm.population_size // 2
            cause = f"the device ran out of memory; try {half} or fewer"
            raise InputError(cause, "population_size") from None
        raise


def _costs(job: Job) -> tuple[int, int]:
    """Bytes for the archive, and for each member of the population."""
    size = min(job.algorithm.population_size, _PROBE_POPULATION)
    probe = job.algorithm.replace(population_size=size)
    state = jax.eval_shape(generations.begin, probe, job.problem, np.uint32(0), None).state
    archive, whole = (
        sum(leaf.size * leaf.dtype.itemsize for leaf in jax.tree.leaves(tree))
        for tree in (state.archive, state)
    )
    decoding = 0 if on_cpu() else 4 * working_words(job.problem.tables)
    return _FEWEST_COPIES * archive, _MOST_COPIES * (whole - archive) // size + decoding


def _too_large(job: Job, needed: int, limit: int) -> InputError:
    size, (fixed, each) = job.algorithm.population_size, _costs(job)
    fitting = min((limit - fixed) // each, int(0.8 * size * limit / needed))
    advice = "lower archive_size too, or allow more memory"
    if fitting >= 2:
        digits = len(str(fitting))
        advice = f"{fitting - fitting % 10 ** max(digits - 2, 0)} would fit"
    cause = f"{size} needs {_shown(needed)} or more, and the limit is {_shown(limit)}; {advice}"
    return InputError(cause, "population_size")


def _shown(count: int) -> str:
    return f"{count / 2**30:,.1f} GB" if count >= 2**30 else f"{count / 2**20:.3g} MB"
