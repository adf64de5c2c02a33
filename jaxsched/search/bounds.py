"""Lower bounds, in ticks, on the makespan and the workloads. Nothing is compiled.

They hold for every schedule that the checker accepts. Deadlines are left out.
"""

import heapq
from bisect import bisect_left
from collections import Counter
from collections.abc import Collection, Iterator, Sequence

import numpy as np

from jaxsched.model.hours import Hours
from jaxsched.model.instance import Instance
from jaxsched.search.routes import Routes
from jaxsched.search.shop import FlexibleShop
from jaxsched.search.work import Options, Work, options_of, work_of, work_of_flow_shop

BOUNDED = ("makespan", "total_workload", "max_workload")
_MOST_GROUPS = 64
_PRICING_WORK, _PRICING_ROUNDS = 2_000_000, 200
_WHOLE_PRICE = 2**20


def lower_bounds(instance: Instance, unit: int, names: Collection[str]) -> dict[str, int]:
    """For `names` among `BOUNDED`, values that no schedule gets below.

    A unit of time has `unit` ticks, and the instance's times must be whole numbers of them.
    """
    routes = Routes(instance, unit)
    if instance.shop == "flow":
        work = work_of_flow_shop(routes)
        options = work.options
    else:
        options = options_of(routes.steps)
    found = {"total_workload": int(options.least(options.time).sum())}
    if "max_workload" in names:
        found["max_workload"] = _largest_load(options, len(instance.machines))
    if "makespan" in names and instance.shop == "flow":
        found["makespan"] = _on_single_machines(work, 0)
    elif "makespan" in names:
        found["makespan"] = _makespan(routes)
    return {name: found[name] for name in names}


def one_machine_bound(
    heads: np.ndarray, times: np.ndarray, tails: np.ndarray, hours: Hours | None = None
) -> int:
    """The least makespan on one machine if work may be interrupted (Jackson's schedule).

    All three arrays are [operations]. With `hours`, the heads are in the machine's open time.
    """
    coming = sorted(zip(heads.tolist(), times.tolist(), tails.tolist(), strict=True), reverse=True)
    waiting: list[list[int]] = []
    now = bound = 0
    while coming or waiting:
        if not waiting:
            now = max(now, coming[-1][0])
        while coming and coming[-1][0] <= now:
            _, time, tail = coming.pop()
            heapq.heappush(waiting, [-tail, time])
        urgent = waiting[0]
        if coming and now + urgent[1] > coming[-1][0]:
            urgent[1] -= coming[-1][0] - now
            now = coming[-1][0]
        else:
            now += heapq.heappop(waiting)[1]
            bound = max(bound, (hours.after_work(0, now) if hours else now) - urgent[0])
    return bound


def machine_prices(shop: FlexibleShop) -> np.ndarray:
    """The `_prices` [M] of the shop's processing times."""
    options = Options(shop.first_option[:-1], shop.machine[:-1], shop.duration[:-1])
    return _prices(options, shop.machine_count)


def _prices(options: Options, machine_count: int) -> np.ndarray:
    """Prices [M] of a tick on each machine, with mean 1, that make the cheapest assignment dear.

    They approach the dual of balancing the loads, so scarce machines cost most.
    """
    prices = best_prices = np.ones(machine_count)
    firsts, machine, time = options
    operation, best = options.operation, 0.0
    rounds = min(_PRICING_WORK // len(machine), _PRICING_ROUNDS) * (len(machine) > len(firsts))
    for turn in range(rounds):
        costs = prices[machine] * time
        least = options.least(costs)
        if least.sum() > best:
            best, best_prices = least.sum(), prices
        is_least = costs == least[operation]
        shares = is_least / np.add.reduceat(is_least, firsts)[operation]
        loads = np.bincount(machine, shares * time, machine_count)
        excess = (loads / max(loads.max(), 1) - 1).clip(-0.5)
        prices = prices * np.exp(excess * 0.01 ** (turn / rounds))
        prices /= prices.mean()
    return best_prices


def _whole(prices: np.ndarray) -> list[int]:
    """Whole prices keep sums exact."""
    return np.round(prices * _WHOLE_PRICE).astype(np.int64).tolist()


def _groups(options: Options, machine_count: int) -> Iterator[tuple[int, np.ndarray]]:
    """The size of a group of machines, and bool [N]: the operations that cannot leave it.

    The groups are all machines in use, and the commonest sets of several eligible machines.
    """
    machines, firsts = options.machine.tolist(), [*options.first.tolist(), len(options.machine)]
    choosing = np.flatnonzero(options.counts > 1).tolist()
    groups = Counter(tuple(machines[firsts[o] : firsts[o + 1]]) for o in choosing)
    for group in [set(machines), *(group for group, _ in groups.most_common(_MOST_GROUPS))]:
        is_inside = np.zeros(machine_count, bool)
        is_inside[list(group)] = True
        is_outside = ~is_inside[options.machine]
        yield len(group), np.add.reduceat(is_outside, options.first, dtype=np.int32) == 0


def _largest_load(options: Options, machine_count: int) -> int:
    times, fixed = options.least(options.time), options.first[options.counts == 1]
    loads = np.zeros(machine_count, np.int64)
    np.add.at(loads, options.machine[fixed], options.time[fixed])
    # No weighted mean of the loads exceeds the largest.
    prices = np.array(_whole(_prices(options, machine_count)), object)
    cost = options.least(prices[options.machine] * options.time.astype(object)).sum()
    bound = max(int(times.max()), int(loads.max()), -(-cost // prices.sum()))
    for size, is_own in _groups(options, machine_count):
        bound = max(bound, -(-int(times[is_own].sum()) // min(size, int(is_own.sum()))))
    return bound


def _makespan(routes: Routes) -> int:
    routes.time()
    bound = max(min(step.ends.values()) for step in routes.steps)
    if all(step.has_started for step in routes.steps):
        return bound
    work = work_of(routes)
    bound = max(bound, _on_resources(routes))
    return _at_prices(work, routes, _on_groups(work, _on_single_machines(work, bound)))


def _on_resources(routes: Routes) -> int:
    """The time for the work that cannot do without one resource, or without some resource."""
    shop, bound = routes.instance, 0
    routes_of = {job.name: job.operations for job in shop.flexible_jobs} if shop.resources else {}
    work: Counter[str | None] = Counter()
    for step in routes.steps if shop.resources else ():
        operation = routes_of[step.key[0]][step.key[1] - 1]
        modes = range(len(operation.modes)) if operation.modes else [None]
        uses = [set(operation.uses_in(mode)) for mode in modes]
        time = 0 if step.has_started else step.count * min(step.durations.values())
        work[None] += time * min(map(len, uses))
        for name in set.intersection(*uses):
            work[name] += time
    units: dict[str | None, int] = {one.name: one.capacity for one in shop.resources}
    units[None] = sum(units.values())
    for pool, time in work.items():
        bound = max(bound, -(-time // units[pool]))
    return bound


def _on_single_machines(work: Work, bound: int) -> int:
    """`bound`, raised by the operations that only one machine can do."""
    options = work.options
    fixed = options.first[options.counts == 1]
    fixed = fixed[np.argsort(options.machine[fixed], kind="stable")]
    machines, firsts = np.unique(options.machine[fixed], return_index=True)
    for machine, own in zip(machines, np.split(fixed, firsts)[1:], strict=True):
        times, hours = options.time[own], work.hours[machine]
        bound = max(bound, one_machine_bound(work.head[own], times, work.tail[own], hours))
        if changes := _family_changes(work, own, 1):
            bound = _time_for(work, own, int(times.sum()) + changes, bound)
    return bound


def _on_groups(work: Work, bound: int) -> int:
    """`bound`, raised by the operations that groups of machines must share."""
    options, operation = work.options, work.options.operation
    times, heads, tails = map(options.least, (options.time, work.head, work.tail))
    for size, is_own in _groups(options, len(work.hours)):
        own, most = np.flatnonzero(is_own[operation]), min(size, int(is_own.sum()))
        busy = int(times[is_own].sum()) + _family_changes(work, own, most)
        # Each machine in use has a first and a last operation, and any number may be in use.
        waits = np.cumsum(np.sort(heads[is_own])[:most] + np.sort(tails[is_own])[:most]).tolist()
        bound = max(bound, min(-(-(busy + wait) // used) for used, wait in enumerate(waits, 1)))
        bound = _time_for(work, own, busy, bound)
    return bound


def _at_prices(work: Work, routes: Routes, bound: int) -> int:
    """`bound`, raised by what all work costs at the least if scarce machines are dear."""
    options, count = work.options, len(work.hours)
    # Any prices give a bound. These allow for setups, and for machines that are often closed.
    open_for = [hours.until(bound) if hours else bound for hours in work.hours]
    slowness = (bound + 1) / (np.array(open_for) + 1)
    guess = options._replace(time=work.time_if_set_up * slowness[options.machine])
    prices = _prices(guess, count) * slowness
    whole, every = _whole(prices / prices.mean()), np.arange(len(options.machine))
    cost = routes.least_cost(whole) + min(whole) * _family_changes(work, every, count)
    return _time_for(work, every, cost, bound, whole)


def _family_changes(work: Work, own: np.ndarray, machines: int) -> int:
    """The least time in which so many machines change to the families of the options `own`."""
    if not work.change.any():
        return 0
    _, least = _least_by(work.family[own], work.change[own])
    # Each machine may begin with one of the families.
    return sum(sorted(least)[:-machines])


def _least_by(keys: np.ndarray, values: np.ndarray) -> tuple[list[int], list[int]]:
    """The distinct `keys` in order, and the least of the `values` of each."""
    unset = np.iinfo(np.int64).max
    least = np.full(keys.max() + 1, unset)
    np.minimum.at(least, keys, values)
    return np.flatnonzero(least < unset).tolist(), least[least < unset].tolist()


def _time_for(
    work: Work, own: np.ndarray, busy: int, bound: int, prices: Sequence[int] | None = None
) -> int:
    """The least makespan from `bound` on that leaves so much open time for the options `own`."""
    machines, heads = _least_by(work.options.machine[own], work.head[own])
    _, tails = _least_by(work.options.machine[own], work.tail[own])

    def is_enough(makespan: int) -> bool:
        room = 0
        for machine, head, tail in zip(machines, heads, tails, strict=True):
            hours, end = work.hours[machine], max(makespan - tail, 0)
            ticks = max((hours.until(end) if hours else end) - head, 0)
            room += ticks * (prices[machine] if prices else 1)
        return room >= busy

    if is_enough(bound):
        return bound
    enough = 2 * bound + 1
    while not is_enough(enough):
        enough *= 2
    return bisect_left(range(enough), True, lo=bound, key=is_enough)
