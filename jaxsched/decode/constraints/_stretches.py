"""Builds the tables of the machines' calendars on the host."""

from typing import Any, NamedTuple

import numpy as np
from jax import Array

from jaxsched.decode.constraint import Draft
from jaxsched.model import lots
from jaxsched.model.instance import Machine
from jaxsched.model.limits import MAX_LOOKUP_ENTRIES, check_limit
from jaxsched.model.numbers import rational
from jaxsched.model.past import Past
from jaxsched.model.shifts import stretches_of

# Buckets in all calendars together, unless there are more stretches. Only the first get much use.
_BUCKETS, _FEWEST_BUCKETS = 2**20, 2**13
# Calendars a power of two apart would compete for the same lines of a CPU's cache.
_STAGGER = 16 * 13
# Up to so many stretches, a table that reaches the horizon spares every lookup a division.
_MOST_LISTED = 2**16
# Beyond, it lists about so many for each calendar after the last break, and then repeats.
_LISTED_BEFORE_REPEATS = 2**8


class ByTick(NamedTuple):
    """Where a bucket is one tick, the answers themselves, each as ticks [calendars * B]."""

    open_time: Array
    real_time: Array
    """By open time, as is the next."""
    stretch_end: Array


class Repeats(NamedTuple):
    """ticks by machine, as `first_bucket`: `since` when its calendar repeats every `period`."""

    since: Array
    period: Array
    open_since: Array
    open_period: Array


def last_break(draft: Draft) -> int:
    """From when on every calendar repeats."""
    ends = (end for one in draft.instance.machines for _, end in (*one.breaks, *one.overtime))
    return int(rational(max(ends, default=0)) * draft.unit)


def longest_spans(draft: Draft) -> np.ndarray:
    """Bounds [N] on the ticks that each operation takes with its setup, after the last break."""
    by_machine = np.array([_period(one, draft.unit) for one in draft.instance.machines], object)
    period, open_period, stretch_count = by_machine.T[:, draft.machine]
    must_fit = _must_fit(draft).astype(object)[:, None]
    periods = draft.work // open_period + 1 + must_fit
    spans = np.where(stretch_count > 0, periods * period + draft.work * must_fit, draft.work)
    return spans.max(axis=1)


def tables(draft: Draft, horizon: int, ticks: Any) -> dict[str, Any]:
    """The fields of `Calendars`."""
    room, machines = draft.room, draft.instance.machines
    kinds = {(one.breaks, one.shifts, one.overtime): one for one in machines}
    number = {key: place for place, key in enumerate(kinds)}
    kind_of = np.array([number[one.breaks, one.shifts, one.overtime] for one in machines])
    calendars = list(kinds.values())
    calendars += calendars[-1:] * (room.at_least("calendars", len(calendars)) - len(calendars))
    by_machine = np.resize(kind_of, _power_of_two(len(kind_of)))

    period, open_period, stretch_count = np.array([_period(c, draft.unit) for c in calendars]).T
    listed = (stretch_count * (horizon // period + 1).astype(float)).sum()
    since, reach = last_break(draft), horizon
    if is_repeated := room.has("repeats", listed > _MOST_LISTED):
        unfolded = period * _LISTED_BEFORE_REPEATS // np.maximum(stretch_count, 1)
        since += int(min(unfolded[stretch_count > 0], default=0))
        reach = since + 2 * int(period.max()) + longest_spans(draft).max()
        if reach > horizon:
            since = reach = horizon
    opens, lengths = zip(*(_stretches(one, draft.unit, reach) for one in calendars), strict=True)
    worked = [np.cumsum(np.append(0, one[:-1])) for one in lengths]
    repeats = None
    if is_repeated:
        open_since = [(since - a).clip(0, b).sum() for a, b in zip(opens, lengths, strict=True)]
        columns = np.broadcast_arrays(since, period, open_since, open_period)
        repeats = Repeats._make(column[by_machine].astype(ticks) for column in columns)

    count = min(_BUCKETS // len(calendars), max(reach + 1, _FEWEST_BUCKETS))
    count = room.at_least("buckets", _power_of_two(max(count, *map(len, opens))))
    shift = max(reach.bit_length() - count.bit_length() + 1, 0)
    count += _STAGGER
    edges = np.arange(count, dtype=np.int64) << shift

    def stretches_at(begins: np.ndarray, times: np.ndarray) -> np.ndarray:
        return np.searchsorted(begins, times, "right") - 1

    crowd = 0
    for begins in [*opens, *worked]:
        opened = stretches_at(begins, edges + (1 << shift) - 1) - stretches_at(begins, edges)
        crowd = max(crowd, int(opened.max()))
    halvings = room.at_least("halvings", crowd.bit_length())
    places = [len(one) + (1 << halvings) for one in opens]
    firsts = np.cumsum([0, *places[:-1]])
    total = room.at_least("stretches", _power_of_two(sum(places)))

    def joined(parts: Any) -> np.ndarray:
        never = np.iinfo(ticks).max // 2 + 1
        table = np.full((total, *parts[0].shape[1:]), never, ticks)
        for first, part in zip(firsts, parts, strict=True):
            table[first : first + len(part)] = part
        return table.ravel()

    def buckets(parts: Any) -> np.ndarray:
        table = np.zeros((len(parts), count), np.int32)
        for row, first, begins in zip(table, firsts, parts, strict=True):
            row[:] = first + stretches_at(begins, edges)
        return table.ravel()

    size, next_fit = None, None
    unbroken = (draft.duration * _must_fit(draft)[:, None]).astype(np.int64)
    if room.has("unbroken work", unbroken.any()):
        size, needs = _sizes(lengths, kind_of[draft.machine], unbroken)
        width = room.at_least("sizes", _power_of_two(max(1, *map(len, needs))))
        check_limit(total * width, MAX_LOOKUP_ENTRIES, "open stretches × their lengths")
        needs = [np.pad(needed, (0, width - len(needed))) for needed in needs]
        next_fit = joined(list(map(_next_fit, worked, lengths, needs)))
    lookups = joined(opens), joined(worked), buckets(opens), buckets(worked)
    is_by_tick = not room.has("wide buckets", shift)
    return dict(zip(("opens", "worked", "by_time", "by_work"), lookups, strict=True)) | {
        "first_bucket": (by_machine * count).astype(np.int32),
        "shift": np.array(shift, ticks),
        "size": size,
        "next_fit": next_fit,
        "by_tick": _by_tick(*lookups, np.tile(edges, len(calendars))) if is_by_tick else None,
        "repeats": repeats,
        "bucket_count": count,
        "halvings": halvings,
    }


def _period(machine: Machine, unit: int) -> tuple[int, int, int]:
    """The ticks of its period, those that are open, and its stretches. Always open is 1, 1, 0."""
    if not machine.shifts or not (stretches := stretches_of(machine.shifts)):
        return 1, 1, 0
    open_time = sum(end - begin for begin, end in stretches)
    return int(rational(machine.shifts.period) * unit), int(open_time * unit), len(stretches)


def _must_fit(draft: Draft) -> np.ndarray:
    shop, frozen = draft.instance, Past(draft.instance).frozen
    pairs = zip(lots.labels(shop), lots.operations(shop), strict=True)
    return np.array([not (shop.may_pause(step) or label in frozen) for label, (_, step) in pairs])


def _by_tick(
    opens: np.ndarray,
    worked: np.ndarray,
    by_time: np.ndarray,
    by_work: np.ndarray,
    tick: np.ndarray,
) -> ByTick:
    open_time = np.minimum(worked[by_time] + tick - opens[by_time], worked[by_time + 1])
    tables = open_time, opens[by_work] + tick - worked[by_work], worked[by_work + 1]
    return ByTick._make(table.astype(opens.dtype) for table in tables)


def _power_of_two(least: int) -> int:
    """Rounded sizes let similar shops share their compiled programs."""
    return 1 << (least - 1).bit_length()


def _stretches(machine: Machine, unit: int, horizon: int) -> tuple[np.ndarray, np.ndarray]:
    """When each open stretch begins, and its length. The first begins at 0, and may be empty."""

    def in_ticks(pairs: Any) -> np.ndarray:
        return np.array([[int(time * unit) for time in pair] for pair in pairs], np.int64).reshape(
            -1, 2
        )

    closed = in_ticks(map(rational, pair) for pair in machine.breaks)
    if machine.shifts and len(shifts := in_ticks(stretches_of(machine.shifts))):
        period = int(rational(machine.shifts.period) * unit)
        count = horizon // period + 3
        what = "shifts until the last break has ended and the longest operation is done"
        check_limit(
            count * len(shifts), MAX_LOOKUP_ENTRIES // 10, what, f"machine {machine.name!r}"
        )
        edges = (shifts.ravel() + period * np.arange(-1, count - 1)[:, None]).ravel()
        overtime = in_ticks(map(rational, pair) for pair in machine.overtime)
        opened = np.concatenate([edges.reshape(-1, 2), overtime[overtime[:, 0] < edges[-1]]])
        begins, ends = opened[np.argsort(opened[:, 0])].T
        between = np.append(-period, np.maximum.accumulate(ends)[:-1]), begins
        closed = np.concatenate([closed, np.column_stack(between).clip(0)])
    closed = closed[closed[:, 0] < np.minimum(closed[:, 1], horizon + 1)]
    begins, ends = closed[np.argsort(closed[:, 0])].T
    opens = np.append(0, np.maximum.accumulate(ends)).clip(max=horizon + 1)
    lengths = np.append(begins - opens[:-1], horizon + 1)
    is_kept = np.append(True, lengths[1:] > 0)
    return opens[is_kept], lengths[is_kept]


def _sizes(lengths: Any, kind: np.ndarray, unbroken: np.ndarray) -> tuple[np.ndarray, list[Any]]:
    """Each option's size, and by calendar and size the shortest stretch that holds such work."""
    size, needs = np.full(unbroken.shape, -1, np.int32), []
    for number, own in enumerate(map(np.unique, lengths)):
        is_here = (kind == number) & (unbroken > 0)
        needed, size[is_here] = np.unique(
            own[np.searchsorted(own, unbroken[is_here])], return_inverse=True
        )
        needs.append(needed)
    return size, needs


def _next_fit(worked: np.ndarray, lengths: np.ndarray, needs: np.ndarray) -> np.ndarray:
    fitting = np.where(lengths[:, None] >= needs, worked[:, None], worked[-1])
    return np.minimum.accumulate(np.vstack([fitting[1:], fitting[-1:]])[::-1])[::-1]
