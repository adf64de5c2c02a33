"""What a number can add to a shop: a pool of operators, a count of vehicles, or copies of it."""

from dataclasses import replace
from itertools import permutations

from jaxsched.model import limits
from jaxsched.model.errors import InputError
from jaxsched.model.instance import Instance
from jaxsched.model.limits import check_limit
from jaxsched.model.numbers import Number, exact, plain
from jaxsched.model.parts import Matrix, Mode, Operation, Resource

OPERATORS = "operator"


def with_operators(shop: Instance, count: int) -> Instance:
    """`shop` with `count` like people, of whom every operation needs one."""
    _need_routes(shop, "operators")
    resources = {one.name: one for one in shop.resources}
    resources[OPERATORS] = replace(resources.get(OPERATORS, Resource(OPERATORS)), capacity=count)

    def attended(step: Operation) -> Operation:
        return step if OPERATORS in step.uses else replace(step, uses=[*step.uses, OPERATORS])

    jobs = [replace(j, operations=list(map(attended, j.operations))) for j in shop.flexible_jobs]
    return replace(shop, jobs=jobs, resources=list(resources.values()))


def with_vehicle_count(shop: Instance, count: int) -> Instance:
    """`shop`, which has vehicles, with `count` of them."""
    _need_routes(shop, "vehicles")
    if not shop.vehicles:
        raise InputError(
            "the shop has no station for vehicles. Name one under `vehicles` in JSON or on a "
            "sheet `vehicles`, or draw a layout with `jaxsched generate vehicles`"
        )
    return replace(shop, vehicles=replace(shop.vehicles, count=count))


def with_factories(shop: Instance, count: int) -> Instance:
    """`count` copies of the machines and resources of `shop`, of which each job goes to one.

    Vehicles are one fleet, and pass the station on their way from one factory to another.
    """
    if shop.shop == "flow":
        return replace(shop, factories=count)
    if count == 1:
        return shop
    if any(machine.factory for machine in shop.machines):
        raise InputError("the shop has factories already")
    if shop.now is not None:
        raise InputError("a shop with a plan cannot be copied")
    check_limit(count * len(shop.machines), limits.MAX_MACHINES, "machines")
    options = sum(len(step.timed) for job in shop.flexible_jobs for step in job.operations)
    check_limit(count * options, limits.MAX_VALUES, "times")
    factories = [f"F{number}" for number in range(1, count + 1)]
    jobs = [
        replace(job, operations=[_in_each(step, factories) for step in job.operations])
        for job in shop.flexible_jobs
    ]
    return replace(
        shop,
        machines=[
            replace(machine, name=_named(factory, machine.name), factory=factory)
            for factory in factories
            for machine in shop.machines
        ],
        resources=[
            replace(resource, name=_named(factory, resource.name))
            for factory in factories
            for resource in shop.resources
        ],
        jobs=jobs,
        transport=_transport(shop, factories),
        distance=_copied(shop.distance, factories),
    )


def one_factory(shop: Instance) -> tuple[Instance, int]:
    """The shop that `with_factories` would copy into this one, and the number of copies."""
    factories = list(dict.fromkeys(machine.factory for machine in shop.machines))
    first = [machine for machine in shop.machines if machine.factory == factories[0]]
    names = {one.name: one.name.removeprefix(_named(str(factories[0]), "")) for one in first}
    unlike = InputError(
        "a flow shop's factories are like lines, but these are not copies of one, with names "
        "such as F1-M1 and F2-M1",
        "factory",
    )

    def in_first(step: Operation) -> Operation:
        own = {
            key: {names[name]: value for name, value in getattr(step, key).items() if name in names}
            for key in ("times", "setups", "scenario_times")
        }
        return replace(step, **own)  # type: ignore[arg-type]

    try:
        line = replace(
            shop,
            machines=[replace(one, name=names[one.name], factory=None) for one in first],
            jobs=[
                replace(j, operations=[*map(in_first, j.operations)]) for j in shop.flexible_jobs
            ],
        )
    except InputError:
        raise unlike from None
    if with_factories(line, len(factories)) != shop:
        raise unlike
    return line, len(factories)


def _need_routes(shop: Instance, what: str) -> None:
    if shop.shop == "flow":
        raise InputError(
            f"a flow shop does not support {what}; with --shop flexible it does, and its jobs "
            "may overtake one another"
        )


def _named(factory: str, name: str) -> str:
    return f"{factory}-{name}"


def _in_each(step: Operation, factories: list[str]) -> Operation:
    """Only a mode can say that a machine needs the resources of its own factory."""
    if not step.uses and not step.modes:
        times, setups = (
            {_named(factory, name): time for factory in factories for name, time in table.items()}
            for table in (step.times, step.setups)
        )
        uncertain = step.scenario_times.items()
        by_scenario = {_named(one, name): row for one in factories for name, row in uncertain}
        return replace(step, times=times, setups=setups, scenario_times=by_scenario)
    if step.scenario_times:
        raise InputError("a shop with both resources and scenario_times cannot be copied")
    own = step.modes or [Mode(name, t, step.setups.get(name, 0)) for name, t in step.times.items()]
    modes = []
    for factory in factories:
        for mode in own:
            uses = [_named(factory, name) for name in dict.fromkeys([*step.uses, *mode.uses])]
            modes.append(replace(mode, machine=_named(factory, mode.machine), uses=uses))
    return replace(step, times={}, setups={}, uses=(), modes=modes)


def _copied(
    table: Matrix, factories: list[str], station: str | None = None
) -> dict[str, dict[str, Number]]:
    check_limit(len(factories) * sum(map(len, table.values())), limits.MAX_VALUES, "table entries")
    copied: dict[str, dict[str, Number]] = {}
    for factory in factories:
        for source, row in table.items():
            for target, value in row.items():
                a, b = (one if one == station else _named(factory, one) for one in (source, target))
                copied.setdefault(a, {})[b] = value
    return copied


def _transport(shop: Instance, factories: list[str]) -> Matrix:
    if not shop.vehicles:
        return _copied(shop.transport, factories)
    station, names = shop.vehicles.station, [machine.name for machine in shop.machines]
    check_limit((len(factories) * len(names)) ** 2, limits.MAX_VALUES, "travel times")
    table = _copied(shop.transport, factories, station)
    for source in names:
        back = exact(shop.transport.get(source, {}).get(station, 0))
        for target in names:
            time = plain(back + exact(shop.transport.get(station, {}).get(target, 0)))
            for here, there in permutations(factories, 2):
                table.setdefault(_named(here, source), {})[_named(there, target)] = time
    return table
