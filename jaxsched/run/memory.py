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

from jaxsched.cores import control_groups
from jaxsched.decode.kernels.evaluate import working_words
from jaxsched.device.kernel import on_cpu
from jaxsched.device.mesh import devices_in_use
from jaxsched.model.errors import InputError
from jaxsched.run import generations
from jaxsched.run.request import Request

# Copies of the state that a generation holds at once: parents, children, their pool and draws.
_FEWEST_COPIES, _MOST_COPIES = 4, 16
_PROBE_POPULATION = 4096
_ASSUMED, _HOST_SHARE = 2**34, 0.9
_measured: WeakKeyDictionary[Any, int] = WeakKeyDictionary()


def device_bytes() -> int:
    """The memory of one device in use."""
    if limit := (devices_in_use()[0].memory_stats() or {}).get("bytes_limit"):
        return limit
    limits = list(group_limits())
    with suppress(AttributeError, ValueError, OSError):
        limits.append(os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE"))
    # Virtual CPU devices share the one memory, with each other and with the system.
    return int(_HOST_SHARE * min(limits, default=_ASSUMED)) // len(devices_in_use())


def group_limits(root: Path = Path("/")) -> Iterator[int]:
    """The memory limits of a container or a batch job. Slurm sets its own several groups up."""
    for folder in control_groups(root, "memory"):
        for name in ("memory.max", "memory.limit_in_bytes"):
            with suppress(ValueError, OSError):  # Without a limit, the word is "max".
                yield int((folder / name).read_text())


def run_bytes(request: Request) -> int:
    """A generous estimate of one run's memory, made without compiling."""
    fixed, each = _costs(request)
    return fixed + each * request.algorithm.population_size


def check_population(request: Request, limit: int) -> None:
    """Refuse a population that is plainly too large, before anything is traced or allocated."""
    least = _FEWEST_COPIES * _chromosome_bytes(request) * request.algorithm.chromosome_count
    least //= len(devices_in_use()) if request.is_divided else 1
    if least > limit:
        raise _too_large(request, least, limit)


def program_bytes(program: Any) -> int:
    """What XLA sets aside on each device for a compiled program."""
    if program not in _measured:
        sizes, parts = program.memory_analysis(), ("argument", "output", "temp", "alias")
        *held, shared = (getattr(sizes, f"{part}_size_in_bytes", 0) for part in parts)
        _measured[program] = sum(held) - shared
    return _measured[program]


@contextmanager
def guarded(request: Request, needed: int, limit: int) -> Iterator[None]:
    """Around a program's call: refuse it if the bytes `needed` pass `limit`, or memory runs out."""
    if needed > limit:
        raise _too_large(request, needed, limit)
    try:
        yield
    except (MemoryError, jax.errors.JaxRuntimeError) as error:
        if isinstance(error, MemoryError) or re.search("RESOURCE_EXH|Out of memory", str(error)):
            half = request.algorithm.population_size // 2
            cause = f"the device ran out of memory; try {half} or fewer"
            raise InputError(cause, "population_size") from None
        raise


def _chromosome_bytes(request: Request) -> int:
    return 4 * request.problem.length * (2 if request.problem.shop == "flexible" else 1)


def _costs(request: Request) -> tuple[int, int]:
    """Bytes for the archive, and for each member of the population."""
    if request.algorithm.runs_on_host:
        each = _chromosome_bytes(request)
        return _FEWEST_COPIES * each * request.algorithm.archive_size, _MOST_COPIES * each
    size = min(request.algorithm.population_size, _PROBE_POPULATION)
    probe = request.algorithm.replace(population_size=size)
    state = jax.eval_shape(generations.begin, probe, request.problem, np.uint32(0), None).state
    archive, whole = (
        sum(leaf.size * leaf.dtype.itemsize for leaf in jax.tree.leaves(tree))
        for tree in (state.archive, state)
    )
    decoding = 0 if on_cpu() else 4 * working_words(request.problem.tables)
    return _FEWEST_COPIES * archive, _MOST_COPIES * (whole - archive) // size + decoding


def _too_large(request: Request, needed: int, limit: int) -> InputError:
    size, (fixed, each) = request.algorithm.population_size, _costs(request)
    fitting = min((limit - fixed) // each, int(0.8 * size * limit / needed))
    advice = "lower archive_size too, or allow more memory"
    if fitting >= 2:
        digits = len(str(fitting))
        advice = f"{fitting - fitting % 10 ** max(digits - 2, 0)} would fit"
    cause = f"{size} needs {_shown(needed)} or more, and the limit is {_shown(limit)}; {advice}"
    return InputError(cause, "population_size")


def _shown(count: int) -> str:
    return f"{count / 2**30:,.1f} GB" if count >= 2**30 else f"{count / 2**20:.3g} MB"
