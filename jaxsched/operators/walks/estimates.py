"""Which moves of a surveyed schedule promise most.

A move takes an operation to a slot of its own machine or of another. The longest path through it
then follows from the end of the operation before that slot and the latest start of the one after
(Mastrolilli and Gambardella, 2000). That is far cheaper than an evaluation, so many moves are
estimated for each that is evaluated.

In shapes, D counts the operations tried, E the options tried for each, and L the slots for each
option.
"""

from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
from jax import Array

from jaxsched.decode import Problem
from jaxsched.decode.kernels.assignment import setup_time
from jaxsched.device.native import take
from jaxsched.device.rows import apart
from jaxsched.operators.genes import pick, positions
from jaxsched.operators.walks.changes import Changes, has_speeds
from jaxsched.operators.walks.ordering import count_below
from jaxsched.operators.walks.prices import Prices
from jaxsched.operators.walks.survey import Survey

_MOST_OPTIONS, _SLOTS, _SLOTS_WITHOUT_CHOICE = 4, 3, 4
_SOFTNESS = 1.0
"""The smooth form of the largest load counts machines within about so many operations of it."""
_SMOOTH_SHARE = 0.3
"""Few moves change the largest load, so a walker heeds its smooth form by this much."""


class Steering(NamedTuple):
    """What a walker heeds besides its cost, in prices of a delay. All are float32 [P]."""

    work: Array
    """Shorter processing, which leaves room for later moves."""
    path: Array
    """A shorter path through the moved operation, although another path may be as long."""
    noise: Array
    """Chance, in choosing the moves to evaluate."""


class Candidates(NamedTuple):
    """The operations to try, [P, D]."""

    operation: Array
    is_allowed: Array
    is_on_path: Any
    """bool [D], in NumPy."""


class _Options(NamedTuple):
    """[P, E, D]. Option 0 is the one that the operation has."""

    option: Array
    speed: Array
    column: Array
    machine: Array
    duration: Array
    exists: Array


def best_changes(
    key: Array,
    problem: Problem,
    view: Survey,
    prices: Prices,
    steering: Steering,
    tried: Candidates,
    count: int,
) -> tuple[Changes, Array]:
    """The best move in each of `count` equal runs of the candidates, and its *lean* [P, count].

    The lean is what `steering` adds to the move's true cost. It is infinite if there is no move.
    """
    operation, size = tried.operation, len(tried.operation)
    option_key, slot_key, noise_key = jax.random.split(key, 3)
    options = _options(option_key, problem, view, operation)
    step = view.duration.mean(axis=1)[:, None, None]
    cost, lean = _load_costs(problem, view, prices, operation, options, step)
    lean += _wide(prices.delay * steering.work[:, None]) * _more(options.duration)
    cost, lean = apart((cost, lean))

    slots = _SLOTS if options.option.shape[1] > 1 else _SLOTS_WITHOUT_CHOICE
    draws = jax.random.uniform(slot_key, (size, 1, 1, operation.shape[1]), jnp.float32)
    window = _window(problem, view, operation)
    slot, is_move, delay, setup = _slots(problem, view, tried, options, window, apart(draws), slots)
    # Estimates need an order even if the objectives give a delay no price.
    price = prices.delay[..., None, None].clip(1e-9)
    lean = lean[:, None] + price * steering.path[:, None, None, None] * delay
    score = cost[:, None] + lean + price * delay + prices.setup[..., None, None] * setup
    noise = apart(jax.random.uniform(noise_key, score.shape, jnp.float32))
    score += price * (step * (steering.noise[:, None, None] + 1e-3))[:, None] * noise
    is_move &= (options.exists & tried.is_allowed[:, None])[:, None]
    score = apart(jnp.where(is_move, score, jnp.inf))

    # The axes of a run of candidates go last, so that one `argmin` finds its best move.
    runs = score.reshape(size, -1, count, operation.shape[1] // count).swapaxes(1, 2)
    tries, best = runs.shape[3], runs.reshape(size, count, -1).argmin(axis=2).astype(jnp.int32)
    candidate = jnp.arange(count, dtype=jnp.int32) * tries + best % tries
    move = best // tries * operation.shape[1] + candidate

    def of_move(table: Array) -> Array:
        rows = table.reshape(size, -1)
        return pick(rows, move % rows.shape[1])

    machine, source = of_move(options.machine), pick(view.place, of_move(operation))
    target = _target(problem, view, machine, of_move(slot), source, *map(of_move, window))
    chosen = map(of_move, (operation, options.option, options.speed))
    changes = Changes(source, target, jnp.zeros(source.shape, bool), *chosen)
    return changes, jnp.where(of_move(score) < jnp.inf, of_move(lean), jnp.inf)


def _wide(column: Array) -> Array:
    return column[:, :, None]


def _more(by_option: Array) -> Array:
    """[P, E, D]: how much more each option has than the present one."""
    return by_option - by_option[:, :1]


def _options(key: Array, problem: Problem, view: Survey, operation: Array) -> _Options:
    """The present option, others at the same speed, and the two next speeds."""
    tables, genes = problem.flexible, view.population.assignment
    most, speeds = tables.machine.shape[1], tables.speed_count
    turn = jnp.arange(min(most, _MOST_OPTIONS), dtype=jnp.int32)[:, None]
    present, count = pick(genes, operation)[:, None], tables.option_count[operation][:, None]
    draw = jax.random.uniform(key, present.shape, jnp.float32)
    others = (count - 1).clip(1)
    step = (draw * others).astype(jnp.int32) + turn
    option = present + jnp.where(turn == 0, 0, 1 + jnp.where(step >= others, step - others, step))
    option = jnp.where(option >= count, option - count, option).clip(0, count - 1)
    exists, speed, durations = turn < count, jnp.zeros_like(option), tables.duration

    if has_speeds(problem):
        level = pick(genes, problem.length + operation)[:, None]
        levels = problem.gene_counts[problem.length + operation][:, None]
        beside = level + jnp.array([[-1], [1]], jnp.int32)
        option = jnp.concatenate([option, present, present], axis=1)
        speed = jnp.concatenate([speed + level, beside.clip(0, levels - 1)], axis=1)
        exists = jnp.concatenate([exists, (beside >= 0) & (beside < levels)], axis=1)
        durations = tables.duration_at_speed  # type: ignore[assignment]
    entry = operation[:, None] * most + option
    machine, column = take(tables.machine.ravel(), entry), entry * speeds + speed
    duration = take(durations.ravel(), column).astype(jnp.float32)
    return apart(_Options(option, speed, column, machine, duration, exists))


def _load_costs(
    problem: Problem, view: Survey, prices: Prices, operation: Array, options: _Options, step: Array
) -> tuple[Array, Array]:
    """[P, E, D]: what each option changes in the cost and in the lean, wherever it is placed."""
    cost = jnp.zeros_like(options.duration)
    for price, rates in prices.load:
        work = options.duration
        if rates is not None:
            work *= take(rates.ravel(), options.machine if rates.ndim == 1 else options.column)
        cost += _wide(price) * _more(work)
    if prices.max_load is None:
        return cost, 0 * cost

    width, top = _SOFTNESS * step.clip(1), view.load.max(axis=1)[:, None, None]

    def smooth(load: Array) -> Array:
        return width * jnp.exp(((load - top) / width).clip(max=3))

    load, stays = pick(view.load, options.machine), _more(options.machine) == 0
    left = load[:, :1] - options.duration[:, :1]
    there = jnp.where(stays, left, load)
    change = smooth(there + options.duration) - smooth(there) + smooth(left) - smooth(load[:, :1])
    change *= _wide(prices.max_load)
    return cost + (1 - _SMOOTH_SHARE) * change, _SMOOTH_SHARE * change


def _window(problem: Problem, view: Survey, operation: Array) -> tuple[Array, Array]:
    """[P, D]: the first and the last place before which an operation's gene can be put."""
    is_first, length = problem.flexible.job_predecessor < 0, problem.length
    first = jnp.where(is_first, 0, jnp.roll(view.place, 1, axis=1) + 1)
    last = jnp.where(jnp.roll(is_first, -1), length, jnp.roll(view.place, -1, axis=1))
    return pick(first, operation), pick(last, operation)


def _slots(
    problem: Problem,
    view: Survey,
    tried: Candidates,
    options: _Options,
    window: tuple[Array, Array],
    draws: Array,
    count: int,
) -> tuple[Array, Array, Array, Array | int]:
    """[P, L, E, D]: slots, whether each is a move, and the ticks of delay and setup it adds."""
    tables, length, timed = problem.flexible, problem.length, view.timed
    operation, machine = tried.operation, options.machine

    def own(table: Array) -> Array:
        return apart(pick(table, operation))[:, None, None]

    places = jnp.stack([*window], axis=1)[:, :, None]
    reach = apart(count_below(view.queue_keys, machine[:, None] * length + places))
    low, high = reach[:, :1], reach[:, 1:]
    present = count_below(view.queue_keys, machine[:, 0] * length + pick(view.place, operation))
    bounds = [pick(view.queue_bounds, machine + side)[:, None] for side in (0, 1)]
    present, bounds = apart((present[:, None, None], bounds))

    turn, span = jnp.arange(count, dtype=jnp.int32)[:, None, None], high - low + 1
    slot = low + jnp.where(span <= count, turn, ((turn + draws) * span / count).astype(jnp.int32))
    before, after = slot - 1 - (slot - 1 == present), slot + (slot == present)
    has_before, has_after = before >= bounds[0], after < bounds[1]
    before, after = before.clip(0, length - 1), after.clip(0, length - 1)

    start, end = timed.start.astype(jnp.float32), timed.end.astype(jnp.float32)
    wait, spare = start - view.ready, view.due - view.latest - view.duration
    by_slot = apart([pick(table, view.queue) for table in (end, view.latest, wait, spare)])
    beside = before, after, before[:, :, :1], after[:, :, :1]
    free, until, passed_wait, passed_spare = apart(list(map(pick, by_slot, beside)))

    # On its own machine, those that it passes move up, as far as their lots let them.
    is_own, left = (positions(machine[:, :, 0]) == 0)[:, None], own(view.duration)
    next_wait = jnp.where(view.following < 0, jnp.inf, pick(wait, view.following.clip(0)))
    last_spare = jnp.where(timed.previous < 0, jnp.inf, pick(spare, timed.previous.clip(0)))
    earlier = jnp.minimum(jnp.minimum(left, own(next_wait)), passed_wait)
    later = jnp.minimum(jnp.minimum(left, own(last_spare)), passed_spare)
    free -= jnp.where(is_own & (before > present), earlier, 0)
    until += jnp.where(is_own & (after < present), later, 0)

    ready, due = own(view.ready), own(view.due)
    setup: Array | int = 0
    if tables.transport is not None:
        ready, due = _with_transport(problem, view, operation, machine, ready, due)
    if tables.has_setups:
        neighbours = [jnp.where(has_before, pick(view.queue, before), -1), pick(view.queue, after)]
        into, out = _setups(problem, view, operation, options, *neighbours)
        free, until = free + into, until - out
        setup = into + jnp.where(has_after, out - pick(timed.setup, neighbours[1]), 0)
        setup -= own(timed.setup)
    begin = jnp.maximum(ready, jnp.where(has_before, free, 0))
    delay = (
        begin + options.duration[:, None] - jnp.minimum(due, jnp.where(has_after, until, jnp.inf))
    )

    # A move within a run of the path changes nothing, and would keep a walker busy for ever.
    is_idle = (slot == present) | (slot == present + 1)
    is_idle |= False if tables.has_setups else (delay == 0) | ~tried.is_on_path
    delay = jnp.maximum(delay, jnp.where(tried.is_on_path, -left, 0))
    slot, is_move, delay = apart((slot, (slot <= high) & ~(is_own & is_idle), delay))
    return slot, is_move, delay, setup


def _with_transport(
    problem: Problem, view: Survey, operation: Array, machine: Array, ready: Array, due: Array
) -> tuple[Array, Array]:
    """`ready` and `due` [P, 1, 1, D], were each operation on `machine` [P, E, D]."""
    tables, on = problem.flexible, view.timed.machine
    assert tables.transport is not None
    is_first, following = tables.job_predecessor < 0, (operation + 1) % problem.length
    inward = tables.transport[pick(on, (operation - 1).clip(0))[:, None], machine]
    outward = tables.transport[machine, pick(on, following)[:, None]]
    inward = jnp.where(is_first[operation][:, None], 0, _more(inward))
    outward = jnp.where(is_first[following][:, None], 0, _more(outward))
    return ready + inward[:, None].astype(jnp.float32), due - outward[:, None].astype(jnp.float32)


def _setups(
    problem: Problem, view: Survey, operation: Array, options: _Options, before: Array, after: Array
) -> tuple[Array, Array]:
    """[P, L, E, D]: setups of an operation between `before` (or -1) and `after`, and of that."""
    tables, machine, moved = problem.flexible, options.machine[:, None], operation[:, None, None]
    own, own_after = None, None
    if tables.own_setup is not None:
        own = tables.own_setup[moved, options.option[:, None]]
        own_after = tables.own_setup[after, pick(view.population.assignment, after)]
    tag = jnp.where(before < 0, 0, tables.tag[before])
    into = setup_time(tables, machine, tag, moved, own)
    out = setup_time(tables, machine, tables.tag[moved], after, own_after)
    return into.astype(jnp.float32), out.astype(jnp.float32)


def _target(
    problem: Problem, view: Survey, machine: Array, slot: Array, source: Array, *window: Array
) -> Array:
    """[P, B]: the place nearest to `source` that puts a gene into `slot` of `machine`."""
    length, keys = problem.length, view.queue_keys
    before = jnp.where(slot > 0, pick(keys, (slot - 1).clip(0, length - 1)), -1) - machine * length
    after = jnp.where(
        slot < length, pick(keys, slot.clip(0, length - 1)) - machine * length, length
    )
    place = jnp.clip(source, jnp.maximum(before + 1, window[0]), jnp.minimum(after, window[1]))
    return (place - (place > source)).clip(0, length - 1)
