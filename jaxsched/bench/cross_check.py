"""Every kernel's values on an accelerator against the CPU's."""

from collections.abc import Callable
from contextlib import AbstractContextManager
from typing import Any, NamedTuple

import jax
import numpy as np

from jaxsched import operators, pareto
from jaxsched.check.reference import TIMINGS
from jaxsched.decode import Problem
from jaxsched.device.random import fast_key
from jaxsched.device.rows import take_joined
from jaxsched.model import generators
from jaxsched.pareto.wide import FEW_ROWS

Place = Callable[[], AbstractContextManager]
"""Gives a block in which work runs on one device."""
Check = Callable[[], Any]
_ROWS = 256


class _Rounded(NamedTuple):
    """Quotients, which a GPU's division may leave off in the last place."""

    values: Any


def _same(ours: Any, theirs: Any) -> bool:
    if isinstance(ours, _Rounded):
        return np.allclose(ours.values, theirs.values, rtol=1e-5, atol=0)
    return np.array_equal(ours, theirs)


def differing(checks: dict[str, Check], here: Place, there: Place) -> list[str]:
    """The names of the `checks` whose results are not the same in both places."""

    def results(check: Check, place: Place) -> list[Any]:
        with place():
            return jax.tree.leaves(jax.device_get(check()), lambda node: isinstance(node, _Rounded))

    return [
        name
        for name, check in checks.items()
        if not all(map(_same, results(check, here), results(check, there)))
    ]


def all_checks(problem: Problem) -> dict[str, Check]:
    """A check of each kernel, on `problem`'s shop and on one of the other kind."""
    is_flow = problem.shop == "flow"
    other = generators.flexible_shop(10, 6) if is_flow else generators.lot_streaming(20, 5)
    flexible, flow = (other, problem.instance) if is_flow else (problem.instance, other)
    shops = {f"{timing} timing": (flexible, None, timing) for timing in TIMINGS}
    checks: dict[str, Check] = {}
    for name, shop in (shops | {"flow shop": (flow, None, "gap")}).items():
        checks |= _shop_checks(name, *shop)
    for rows, objectives in ((_ROWS, 3), (2 * FEW_ROWS, 2), (2 * FEW_ROWS, 3)):
        checks |= _sorting_checks(rows, objectives)
    return checks


def _shop_checks(name: str, *shop: Any) -> dict[str, Check]:
    def sampled() -> tuple[Problem, Any]:
        problem = Problem(*shop)
        return problem, problem.sample(fast_key(0), _ROWS)

    def bred() -> Any:
        problem, parents = sampled()
        crossovers = [operators.standard_crossover]
        crossovers += [operators.oox] if problem.shop == "flexible" else []
        children = [operators.cross(fast_key(1), problem, parents, c, 1.0) for c in crossovers]
        return children, take_joined(
            [parents, *children], np.arange(0, 2 * _ROWS, 3, dtype=np.int32)
        )

    return {
        f"evaluate, {name}": lambda: Problem.evaluate(*sampled()),
        f"decode, {name}": lambda: Problem.decode(*sampled()),
        **({} if shop[-1] == "semi-active" else {f"breeding, {name}": bred}),
    }


def _sorting_checks(rows: int, objectives: int) -> dict[str, Check]:
    values = np.random.default_rng(0).integers(100, size=(rows, objectives)).astype(np.float32)

    def survivors() -> Any:
        # Rounding may reorder rows of nearly equal crowding, so only whole fronts are compared.
        rows, rank, crowding = map(np.asarray, pareto.survive(values, len(values) // 2))
        return np.sort(rows[rank < rank.max()]), rank, _Rounded(crowding)

    def archived() -> Any:
        archive = pareto.Archive.create(rows, values, np.arange(rows, dtype=np.int32))
        return archive.values, archive.members * archive.valid

    checks: dict[str, Check] = {
        "rank": lambda: (pareto.rank(values), pareto.nondominated(values), pareto.repeats(values)),
        "crowding": survivors,
        "archive": archived,
    }
    return {f"{name}, {rows:,} × {objectives}": check for name, check in checks.items()}
