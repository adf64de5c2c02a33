"""What a move would do to a walker's cost, estimated without making it."""

from typing import Any, NamedTuple

import jax.numpy as jnp
from jax import Array, lax

from jaxsched.decode import Problem
from jaxsched.device.native import take, window
from jaxsched.device.rows import repeat_while
from jaxsched.operators.walks.aims import Aim
from jaxsched.operators.walks.graph import (
    DURATION,
    EARLIER,
    END,
    IN_LOT,
    LATER,
    MACHINE,
    ON_MACHINE,
    OWN_SETUP,
    SETUP,
    SPAN,
    TAIL,
    WINDOW,
    Graph,
    lags,
    moving,
    setup_between,
)
from jaxsched.operators.walks.relocation import Neighbour, is_allowed, option_of

_DEPTH = 12
"""The most operations that a move along a machine passes."""


def window_start(graph: Graph, machine: Array, share: Array, width: int) -> tuple[Array, Array]:
    """Where in `line` `width` places around `share` of a machine's begin, and where those end."""
    first, stop = take(graph.first, machine), take(graph.first, machine + 1)
    middle = first + ((stop - first).astype(jnp.float32) * share).astype(jnp.int32)
    return jnp.maximum(jnp.minimum(middle - width // 2, stop - width), first), stop


class Scorer(NamedTuple):
    """One schedule, ready to have its moves scored."""

    problem: Problem
    graph: Graph
    aim: Aim
    thrift: Array
    totals: dict[int, Array]
    makespan: Array
    lined: Neighbour
    """`graph.line` with ends and tails."""
    serial: bool

    @property
    def tick(self) -> Array:
        """The cost of one tick of makespan."""
        return self.aim.slope[self.problem.goals.index("makespan")]

    def _for_path(self, length: Array) -> Array:
        """The change in cost, were the makespan the `length` of the path through the move."""
        column = self.problem.goals.index("makespan")
        change = self.aim.term(column, length) - self.aim.term(column, self.makespan)
        return jnp.where(length >= self._never, jnp.inf, change)

    @property
    def _never(self) -> int:
        return jnp.iinfo(self.graph.nodes.dtype).max // WINDOW

    def across(self, operation: Array, option: Array, is_critical: Array) -> tuple[Array, Array]:
        """The change in cost at the best place on another machine, and the operation before it."""
        tables, graph = self.problem.flexible, self.graph
        machine, duration, own = option_of(tables, operation, option)
        ready, rest = (
            graph.at(SPAN + side, graph.at(IN_LOT + side, operation)) + lag
            for side, lag in enumerate(lags(tables, graph, operation, machine))
        )
        # Setups are looked up place by place, so with them a narrow window is much quicker.
        width = WINDOW // 2 if tables.has_setups else WINDOW
        share = graph.at(END, operation).astype(jnp.float32) / jnp.maximum(self.makespan, 1).astype(
            jnp.float32
        )
        first, stop = window_start(graph, machine, share, width)
        before, after = (
            Neighbour(*(window(field, first + shift, width) for field in self.lined))
            for shift in (0, 1)
        )
        head = before.end + setup_between(tables, machine, before.operation, operation, own)
        own_after = graph.at(OWN_SETUP, after.operation)
        tail = after.tail + setup_between(tables, machine, operation, after.operation, own_after)
        length = jnp.maximum(ready, head) + duration + jnp.maximum(rest, tail)
        place = lax.iota(length.dtype, width)
        allowed = is_allowed(graph, operation, before, after) & (place < stop - first)
        best = (
            jnp.where(allowed, jnp.minimum(length, self._never), self._never) * WINDOW + place
        ).min()
        length = best >> (WINDOW.bit_length() - 1)
        # The path that closes up behind the operation remains, too.
        left, right = (graph.at(ON_MACHINE + side, operation) for side in (EARLIER, LATER))
        length = jnp.maximum(length, graph.at(END, left) + graph.at(TAIL, right))
        length = jnp.where(is_critical, length, jnp.maximum(length, self.makespan))
        change = self._for_path(length) + self._for_machine(operation, machine, duration)
        return change, take(graph.line, first + (best & (WINDOW - 1)))

    def _for_machine(self, operation: Array, machine: Array, duration: Array) -> Array:
        """The exact change in what the assignment alone decides."""
        graph, aim = self.graph, self.aim
        prices: Any = self.problem.prices  # An objective's tables are there whenever it is.
        old_machine, old_duration = graph.at(MACHINE, operation), graph.at(DURATION, operation)

        def moved(matrix: Array | None) -> Any:
            if matrix is None:
                return 0, 0
            now, then = (moving(matrix, graph, operation, m) for m in (old_machine, machine))
            return then[0] - now[0], then[1] - now[1]

        def priced(rates: Array) -> Array:
            return take(rates, machine) * duration - take(rates, old_machine) * old_duration

        def overload(limit: Array) -> Array:
            # The sum over machines, unlike the maximum, rewards relieving one of two busiest.
            old, new = (take(graph.load, m) - limit for m in (old_machine, machine))
            gain = (
                (old - old_duration).clip(0) - old.clip(0) + (new + duration).clip(0) - new.clip(0)
            )
            return gain.astype(jnp.float32)

        change = self.thrift * self.tick * (duration - old_duration).astype(jnp.float32)
        step: Any
        for column, now in self.totals.items():
            match self.problem.goals[column]:
                case "max_workload":
                    change += aim.slope[column] * overload(graph.load.max() - old_duration)
                    change += aim.penalty[column] * overload(aim.target[column])
                    continue
                case "total_workload":
                    step = duration - old_duration
                case "total_transport":
                    step = sum(moved(self.problem.flexible.transport))
                case "travel_distance":
                    arrival, departure = moved(prices.distance)
                    step = arrival * take(prices.lot_size, operation)
                    step += departure * take(prices.lot_size, operation + 1)
                case "energy":
                    step = priced(prices.energy)
                    step += prices.energy[-1] * sum(moved(self.problem.flexible.transport))
                case "cost":
                    step = priced(prices.cost)
                case _:
                    continue
            change += aim.term(column, now + step) - aim.term(column, now)
        return change

    def along(self, operation: Array, side: Array) -> tuple[Array, Array]:
        """The change in cost at the best place to one `side` in the block, and the one before it.

        Passed operations close up behind the moved one. Only moves that change an end of the
        block can shorten the path, unless setups change with the order.
        """
        tables, graph, behind = self.problem.flexible, self.graph, 1 - side
        machine, duration = graph.at(MACHINE, operation), graph.at(DURATION, operation)
        ready, rest = graph.lot_span(behind, operation), graph.lot_span(side, operation)

        def in_time_order(near: Array, far: Array) -> tuple[Array, Array]:
            return jnp.where(side == LATER, near, far), jnp.where(side == LATER, far, near)

        def setup(near: Array, far: Array) -> Array:
            one, two = in_time_order(near, far)
            return setup_between(tables, machine, one, two, graph.at(OWN_SETUP, two))

        def in_block(member: Array, towards: Array) -> Array:
            other = graph.at(ON_MACHINE + towards, member)
            through = graph.at(SPAN + 1 - towards, member) + graph.at(SPAN + towards, other)
            through += graph.at(SETUP + towards, member) if tables.has_setups else 0
            return (other != graph.none) & (through == self.makespan)

        is_at_an_end = ~in_block(operation, behind) | tables.has_setups

        def pass_one(state: _Passing) -> _Passing:
            passed = graph.at(ON_MACHINE + side, state.edge)
            beyond = graph.at(ON_MACHINE + side, passed)
            span = jnp.maximum(
                graph.lot_span(behind, passed), state.span + setup(state.near, passed)
            )
            span += graph.at(DURATION, passed)
            longest = jnp.maximum(state.longest, span + graph.lot_span(side, passed))
            head = jnp.maximum(ready, span + setup(passed, operation))
            tail = jnp.maximum(rest, setup(operation, beyond) + graph.at(SPAN + side, beyond))
            length = jnp.maximum(longest, head + duration + tail)
            before, after = (Neighbour.of(graph, o) for o in in_time_order(passed, beyond))
            allowed, goes_on = is_allowed(graph, operation, before, after), in_block(passed, side)
            is_better = allowed & (is_at_an_end | ~goes_on) & (length < state.length)
            return _Passing(
                jnp.where(allowed & goes_on, state.turns_left - 1, 0),
                *(passed, passed, span, longest),
                jnp.where(is_better, length, state.length),
                jnp.where(is_better, before.operation, state.before),
            )

        near = graph.at(ON_MACHINE + behind, operation)
        turns = in_block(operation, side).astype(jnp.int32) * _DEPTH
        start = _Passing(
            turns,
            operation.astype(near.dtype),
            near,
            graph.at(SPAN + behind, near),
            0 * near,
            0 * near + self._never,
            near,
        )
        end = repeat_while(self.serial, _DEPTH, lambda s: s.turns_left > 0, pass_one, start)
        return self._for_path(end.length), end.before.astype(jnp.int32)


class _Passing(NamedTuple):
    turns_left: Array
    edge: Array
    """The last operation passed; at first, the moved one."""
    near: Array
    """The operation that the next one passed will follow, and `span` its new span."""
    span: Array
    longest: Array
    """The longest path that leaves the machine at a passed operation."""
    length: Array
    before: Array
