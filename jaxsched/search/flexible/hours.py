"""Timing on a machine that is not always open."""

from jaxsched.search.compiling import inlined
from jaxsched.search.shop import FlexibleShop

_OPENS, _CLOSES, _WORKED, _NEXT = range(4)
_SINCE, _PERIOD, _OPEN_PERIOD, _REPEATS = 0, 1, 3, 4


@inlined
def _skipped(shop: FlexibleShop, machine: int, time: int) -> tuple[int, int]:
    """The whole periods that bring `time` back into the table, as real and as open time."""
    at = _REPEATS * machine
    if time < shop.repeats[at + _SINCE]:
        return 0, 0
    periods = (time - shop.repeats[at + _SINCE]) // shop.repeats[at + _PERIOD]
    return periods * shop.repeats[at + _PERIOD], periods * shop.repeats[at + _OPEN_PERIOD]


@inlined
def _stretch(shop: FlexibleShop, machine: int, time: int) -> int:
    """Where the machine's first stretch that closes after `time` stands in `shop.stretches`."""
    at = shop.buckets[shop.first_bucket[machine] + min(time >> shop.bucket_shift, shop.last_bucket)]
    while shop.stretches[at + _CLOSES] <= time:
        at += _NEXT
    return at


@inlined
def _done(shop: FlexibleShop, at: int, since: int, work: int) -> int:
    """When `work` is done that begins at an open time of the stretch `at`."""
    end = since + work
    while end > shop.stretches[at + _CLOSES]:
        end += shop.stretches[at + _NEXT + _OPENS] - shop.stretches[at + _CLOSES]
        at += _NEXT
    return end


@inlined
def after_setup(shop: FlexibleShop, machine: int, free: int, setup: int) -> int:
    """When `machine`, which is `free` from a given time, has been set up."""
    if not shop.has_calendars or not setup:
        return free + setup
    skipped = _skipped(shop, machine, free)[0]
    at = _stretch(shop, machine, free - skipped)
    return skipped + _done(shop, at, max(free - skipped, shop.stretches[at + _OPENS]), setup)


@inlined
def span(shop: FlexibleShop, option: int, earliest: int) -> tuple[int, int]:
    """The start and the end of `option`, from `earliest` on."""
    if not shop.has_calendars:
        return earliest, earliest + shop.duration[option]
    if earliest < shop.repeats[_REPEATS * shop.machine[option] + _SINCE]:
        return _listed_span(shop, option, earliest)
    skipped = _skipped(shop, shop.machine[option], earliest)[0]
    start, end = _listed_span(shop, option, earliest - skipped)
    return skipped + start, skipped + end


@inlined
def _listed_span(shop: FlexibleShop, option: int, earliest: int) -> tuple[int, int]:
    at = _stretch(shop, shop.machine[option], earliest)
    start = max(earliest, shop.stretches[at + _OPENS])
    while start + shop.unbroken[option] > shop.stretches[at + _CLOSES]:
        at += _NEXT
        start = shop.stretches[at + _OPENS]
    return start, _done(shop, at, start, shop.duration[option])


@inlined
def open_time(shop: FlexibleShop, machine: int, time: int) -> int:
    """For how long `machine` has been open by `time`."""
    if not shop.has_calendars:
        return time
    skipped, worked = _skipped(shop, machine, time)
    at = _stretch(shop, machine, time - skipped)
    worked += shop.stretches[at + _WORKED]
    return worked + max(time - skipped - shop.stretches[at + _OPENS], 0)
