"""What the list walkers need of a problem beyond `searchable`."""

from typing import Any

import jax
import numpy as np

from jaxsched.algorithms.searchable import gene_count, option_places, seen_objectives, widened
from jaxsched.decode.constraints.factories import Factories
from jaxsched.decode.constraints.resources import Resources
from jaxsched.decode.constraints.tariff import Tariff
from jaxsched.decode.constraints.vehicles import Vehicles
from jaxsched.decode.constraints.waiting import Waiting
from jaxsched.decode.problem import Problem
from jaxsched.model.objectives import Measure
from jaxsched.search.listing.rules import Rules
from jaxsched.search.shop import FlexibleShop

_NOTHING = np.zeros(1, np.int64)


def rules_of(problem: Problem, shop: FlexibleShop) -> Rules:
    tables, coefficients = jax.tree.map(widened, problem.on_host())
    vehicles, waiting = tables.constraint(Vehicles), tables.constraint(Waiting)
    most = {layer.name: int(layer.high) for layer in problem.layers}
    rates = [coefficients.rates[k] for k in seen_objectives(problem)] or [{}]
    is_empty = [coefficients.names[k] == "empty_travel" for k in seen_objectives(problem)] or [
        False
    ]
    return Rules(
        gene_count=gene_count(problem),
        **_resources(tables, shop),
        vehicle_count=vehicles.count if vehicles else 0,
        vehicle_genes=most[vehicles.layer] + 1 if vehicles else 0,
        travel=vehicles.travel.ravel() if vehicles else _NOTHING,
        **_factories(tables, shop),
        has_waits=waiting is not None,
        most_wait=most[waiting.layer] if waiting else 0,
        wait_grain=int(waiting.grain) if waiting else 1,
        **_prices(tables, shop, rates),
        by_empty_travel=np.array(is_empty, float),
    )


def _resources(tables: Any, shop: FlexibleShop) -> dict[str, Any]:
    held, units = np.zeros((len(shop.machine) - 1, 0), np.int64), _NOTHING
    if resources := tables.constraint(Resources):
        by_column = option_places(tables)[1]
        pools, capacities = (
            np.column_stack([one[by_column] for one in part]) for part in resources.by_option
        )
        is_held = (capacities > 0) & (shop.duration[:-1, None] > 0)
        # A resource that nothing uses has no place here.
        known, first = np.unique(pools[is_held], return_index=True)
        held = np.where(is_held, np.searchsorted(known, pools), -1)
        units = np.append(0, np.cumsum(capacities[is_held][first]))
    return {
        "first_use": np.append(0, np.cumsum((held >= 0).sum(axis=1))),
        "uses": np.append(held[held >= 0], 0),
        "first_unit": units,
        "resource_count": len(units) - 1,
        **_alike_options(shop),
    }


def _alike_options(shop: FlexibleShop) -> dict[str, Any]:
    kinds = np.stack([shop.operation_of, shop.machine[:-1], shop.own_setup[:-1], shop.release[:-1]])
    order = np.lexsort([shop.duration[:-1], *kinds])
    is_first = np.append(True, np.diff(kinds[:, order]).any(axis=0))
    quickest, slower = np.zeros((2, len(order)), np.int64)
    quickest[order] = order[is_first][np.cumsum(is_first) - 1]
    slower[order] = np.append(np.where(is_first[1:], -1, order[1:]), -1)
    return {"quickest": quickest, "slower": slower}


def _factories(tables: Any, shop: FlexibleShop) -> dict[str, Any]:
    if not (factories := tables.constraint(Factories)):
        return {"factory_count": 0} | dict.fromkeys(("factory", "counterpart", "leader"), _NOTHING)
    (operation, choice), _ = option_places(tables)
    speeds = np.diff(shop.first_option) // tables.option_count
    steps = factories.counterpart[operation, choice] - choice[:, None]
    return {
        "factory_count": steps.shape[1],
        "factory": factories.factory[operation, choice],
        "counterpart": (np.arange(len(steps))[:, None] + steps * speeds[operation, None]).ravel(),
        "leader": np.append(factories.leader, -1),
    }


def _prices(tables: Any, shop: FlexibleShop, rates: list[dict[Measure, Any]]) -> dict[str, Any]:
    tariff, by_column = tables.constraint(Tariff), option_places(tables)[1]
    power, idle_power = (
        np.zeros((len(shop.machine), len(rates))),
        np.zeros((len(rates), shop.machine_count)),
    )
    for k, own in enumerate(rates):
        if (rate := own.get(Measure.PRICED_WORK)) is not None:
            power[:-1, k] = rate[shop.machine[:-1] if rate.ndim == 1 else by_column]
        idle_power[k] = own.get(Measure.PRICED_IDLE, 0)
    is_priced = power.any(axis=0) | idle_power.any(axis=1)
    by_machine = tariff and (tariff.first, tariff.since, tariff.period, tariff.per_period)
    return {
        "has_prices": bool(is_priced.any()),
        "charges_idle": bool(idle_power.any()),
        "is_priced": is_priced.astype(np.int64),
        "price": tariff.price if tariff else _NOTHING,
        "spent": tariff.spent if tariff else _NOTHING,
        "calendar": np.column_stack(by_machine).ravel() if tariff else _NOTHING,
        "price_grain": int(tariff.grain) if tariff else 1,
        "power": power.ravel(),
        "idle_power": idle_power.ravel(),
    }
