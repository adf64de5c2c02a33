"""Every kernel's values on an accelerator against the CPU's."""

from collections.abc import Callable
from contextlib import AbstractContextManager
from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np

from jaxsched import generators, operators, pareto
from jaxsched.check.reference import TIMINGS
from jaxsched.decode import Problem
from jaxsched.decode.kernels.evaluate import evaluate_in_detail
from jaxsched.decode.kernels.flow import ends_by_place
from jaxsched.device.random import fast_key
from jaxsched.device.rows import take_joined
from jaxsched.formats import load
from jaxsched.model.instance import Instance
from jaxsched.operators.walks.ordering import stable_order
from jaxsched.operators.walks.paths import chains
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


def all_checks(instance: Instance) -> dict[str, Check]:
    """Checks that reach every kernel: on `instance`, a shop of the other kind, and a real shop.

    A test traces them to see that none is left out, so they must not read an array's values.
    """
    is_flow = instance.shop == "flow"
    other = generators.flexible_shop(10, 6) if is_flow else generators.lot_streaming(20, 5)
    flexible, flow = (other, instance) if is_flow else (instance, other)
    shops = {f"{timing} timing": (flexible, None, timing) for timing in TIMINGS}
    shops["flow shop"] = flow, None, "gap"
    shops["real shop"] = load("factory-week"), None, "gap"
    checks: dict[str, Check] = {}
    for name, shop in shops.items():
        checks |= _shop_checks(name, *shop)
    del checks["breeding, semi-active timing"], checks["breeding, real shop"]
    for rows, objectives in ((_ROWS, 3), (2 * FEW_ROWS, 2), (2 * FEW_ROWS, 3)):
        checks |= _sorting_checks(rows, objectives)
    lines = replace(generators.lot_streaming(20, 5), buffers="no-wait", factories=2)
    for name, uncertain in (("flexible shop", generators.flexible_shop(10, 6)), ("lines", lines)):
        checks[f"scenarios, {name}"] = partial(_in_scenarios, uncertain)
    checks["random keys"] = partial(_from_keys, flexible)
    checks["values with times"] = partial(_in_detail, flexible)
    checks["paths and orders of walks"] = _of_walks
    return checks | {"64-bit values": _wide_values}


def _from_keys(instance: Instance) -> Any:
    problem = Problem(instance)
    return problem.from_keys(np.random.default_rng(0).random((_ROWS, problem.key_count), "float32"))


def _in_scenarios(instance: Instance) -> Any:
    problem = Problem(generators.add_scenarios(instance, 5), "cvar_makespan,total_flow_time")
    return problem.evaluate(problem.sample(fast_key(0), _ROWS))


def _in_detail(instance: Instance) -> Any:
    """`Problem` calls this kernel only between arrays of the host, where no trace can follow."""
    problem = Problem(instance, timing="semi-active")
    shop, rows = (problem.tables, problem.coefficients), problem.sample(fast_key(0), _ROWS)
    return evaluate_in_detail(shop, rows, timing=problem.timing)


def _of_walks() -> Any:
    generator = np.random.default_rng(0)
    link = generator.integers(-1, np.arange(40), size=(_ROWS, 40), dtype=np.int32)
    line = Problem(generators.lot_streaming(20, 5))
    ends = ends_by_place(line.flow, line.sample(fast_key(0), _ROWS).sequence)
    return chains(link, link[:, -2:]), stable_order(link + 1, bins=40), ends


def _wide_values() -> Any:
    """Differences that 32 bits would lose."""
    values = 2.0**40 + np.random.default_rng(0).integers(9, size=(_ROWS, 3))
    return pareto.rank(values), pareto.dominates(values, values[::-1])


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
        f"breeding, {name}": bred,
    }


def _sorting_checks(rows: int, objectives: int) -> dict[str, Check]:
    values = np.random.default_rng(0).integers(100, size=(rows, objectives)).astype(np.float32)

    def survivors() -> Any:
        # Rounding may reorder rows of nearly equal crowding, so only whole fronts are compared.
        kept, rank, crowding = pareto.survive(values, rows // 2)
        whole_fronts = jnp.zeros(rows, bool).at[kept].set(rank < rank.max())
        of_all = pareto.crowding(values, pareto.rank(values))
        return whole_fronts, rank, _Rounded(crowding), _Rounded(of_all)

    def archived() -> Any:
        archive = pareto.Archive.create(rows, values, np.arange(rows, dtype=np.int32))
        return archive.values, archive.members * archive.valid

    checks: dict[str, Check] = {
        "rank": lambda: (pareto.rank(values), pareto.nondominated(values), pareto.repeats(values)),
        "crowding": survivors,
        "archive": archived,
    }
    return {f"{name}, {rows:,} × {objectives}": check for name, check in checks.items()}
