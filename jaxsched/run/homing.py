"""After a replan: returning operations to their planned machines, where no objective minds.

A search is blind to a move that costs nothing, and a shop floor is not. So each schedule of the
front is gone through once more. Three moves are tried for an operation that is away: exchanging
machines with all that is in its way, exchanging places with one that is away too, and an idle slot.
"""

import math
from bisect import insort
from collections import ChainMap
from collections.abc import Iterator, Mapping
from itertools import islice, pairwise
from operator import itemgetter
from time import perf_counter
from typing import NamedTuple

from jaxsched.check.checker import values_under
from jaxsched.check.reference import Decoder
from jaxsched.check.rules import Rules, ScheduleError, Step
from jaxsched.decode import Problem
from jaxsched.decode.host.encoding import to_population
from jaxsched.model import lots
from jaxsched.model.numbers import Number
from jaxsched.model.result import Schedule, Solution, Task
from jaxsched.model.task import WAYS

_MOST_ROWS_PROVED, _FEWEST_PROOFS = 100_000, 20
"""For one schedule. This bounds the time on a large shop."""
_TRIED_OF_A_KIND = 4
_SHARE_OF_TIME = 0.2


class _Slot(NamedTuple):
    """An operation's place, in ticks."""

    start: int
    end: int
    step: Step


_Move = dict[int, _Slot]
"""New places by operation."""


def homing_seconds(problem: Problem, limit: float | None) -> float:
    """What is set aside for it, of a run's time `limit`."""
    return _SHARE_OF_TIME * (limit or math.inf) if problem.instance.plan else 0.0


def homed(problem: Problem, front: list[Solution], seconds: float) -> list[Solution]:
    """The solutions, each at least as good, with no needless change of machine that we can find.

    Those nearest to the plan come first, since the `seconds` may not suffice for all.
    """
    if problem.variant or not all(isinstance(g, str) for g in problem.goals) or seconds <= 0:
        return front
    end, decoder = perf_counter() + seconds, Decoder(problem.instance, problem.timing)
    planned, found = {task[:4] for task in problem.instance.plan}, list(front)
    kept = [sum(task[:4] in planned for task in solution.schedule) for solution in front]
    for number in sorted(range(len(front)), key=kept.__getitem__, reverse=True):
        if perf_counter() < end:
            found[number] = _homed(decoder, front[number], problem.objectives, end)
    return found


def _homed(decoder: Decoder, solution: Solution, names: tuple[str, ...], end: float) -> Solution:
    while (board := _Board(decoder, solution.schedule, names, end)).bring_home():
        schedule = board.schedule()
        rows = to_population(decoder.rules.instance, [schedule])
        sequence, assignment = (tuple(genes[0].tolist()) for genes in rows)
        assignment += (0,) * (decoder.gene_count - len(assignment))
        decoded = decoder.decode(sequence, assignment)
        values = _values_within(decoder.rules, decoded, names, board.values)
        if values is None:  # It waits where no chromosome does.
            return Solution(board.values, schedule)
        solution = Solution(values, decoded, sequence, assignment)
        if set(decoded) == set(schedule):
            break
    return solution


def _values_within(
    rules: Rules, schedule: Schedule, names: tuple[str, ...], most: tuple[Number, ...]
) -> tuple[Number, ...] | None:
    try:
        values = values_under(rules, schedule, names)
    except ScheduleError:
        return None
    return values if all(a <= b for a, b in zip(values, most, strict=True)) else None


class _Board:
    """A schedule that can be changed. Moves are checked nearby, and proved several at a time."""

    def __init__(
        self, decoder: Decoder, schedule: Schedule, names: tuple[str, ...], end: float
    ) -> None:
        self._rules = rules = decoder.rules
        self._decoder, self._names, self._given = decoder, names, schedule
        self._timers = [timer for one in rules.constraints if (timer := one.timer([]))]
        self._labels = lots.labels(rules.instance)
        self._operations = [step for _, step in lots.operations(rules.instance)]
        self._home = {
            number: rules.machine_numbers[task.machine]
            for number, task in rules.waiting.items()
            if task.machine in self._operations[number].machines
        }
        self._slots: _Move = {}
        self._queues: list[list[int]] = [[] for _ in rules.instance.machines]
        for task in schedule:
            key: tuple = *task[:4], *(map(task.details.get, WAYS) if task.details else ())
            step = rules.steps.get(key) or rules.step(*key)
            self._slots[step.number] = _Slot(rules.clock[task.start], rules.clock[task.end], step)
            self._queues[step.machine].append(step.number)
        self.values: tuple[Number, ...] = ()
        self._proofs_left, self._end = max(_MOST_ROWS_PROVED // rules.count, _FEWEST_PROOFS), end

    def bring_home(self) -> bool:
        """Make moves until none is left. Gives whether there was any."""
        away = first = self._away()
        if away:
            self.values = values_under(self._rules, self._given, self._names)
        while away and self._may_go_on():
            self._try(away)
            away, before = self._away(), away
            if len(away) == len(before):
                break
        return len(away) < len(first)

    def schedule(self) -> Schedule:
        time, tasks = self._rules.clock.time, []
        for machine, queue in zip(self._rules.instance.machines, self._queues, strict=True):
            for start, end, step in map(self._slots.__getitem__, queue):
                task = Task(*self._labels[step.number], machine.name, time(start), time(end))
                tasks.append(task.with_details(**step.way.details) if step.way else task)
        return tuple(tasks)

    def _may_go_on(self) -> bool:
        return self._proofs_left > 0 and perf_counter() < self._end

    def _away(self) -> list[int]:
        return [n for n, home in self._home.items() if self._slots[n].step.machine != home]

    def _try(self, operations: list[int]) -> None:
        """Move them all. If that costs something, try each half, and for a single one each move."""
        kept = dict(self._slots), list(self._queues)
        if len(operations) == 1:
            for move in self._moves(operations[0]):
                self._make(move)
                if self._is_no_worse():
                    return
                self._slots, self._queues = dict(kept[0]), list(kept[1])
            return
        moved = []
        for number in operations:
            if self._may_go_on() and (move := next(self._moves(number), _Move())):
                self._make(move)
                moved.append(number)
        if moved and not self._is_no_worse():
            self._slots, self._queues = kept
            for half in (moved[: len(moved) // 2], moved[len(moved) // 2 :]):
                if self._may_go_on():
                    self._try(half)

    def _is_no_worse(self) -> bool:
        self._proofs_left -= 1
        values = _values_within(self._rules, self.schedule(), self._names, self.values)
        self.values = values or self.values
        return values is not None

    def _make(self, move: _Move) -> None:
        for machine, queue in self._queues_after(move).items():
            self._queues[machine] = [slot.step.number for slot in queue]
        self._slots |= move

    def _moves(self, number: int) -> Iterator[_Move]:
        """The moves that bring an operation home, and hold as far as its neighbours can tell."""
        if self._slots[number].step.machine != self._home[number]:
            for kind in (self._exchange_machines, self._exchange_places, self._idle_slots):
                sound = (move for move in kind(number) if self._gains(move) and self._holds(move))
                yield from islice(sound, _TRIED_OF_A_KIND)

    def _exchange_machines(self, number: int) -> Iterator[_Move]:
        machines, move = self._slots[number].step.machine + self._home[number], _Move()
        in_the_way = {number}
        while in_the_way:
            for other in in_the_way:
                start, _, step = self._slots[other]
                if not (slot := self._slot(other, machines - step.machine, start)):
                    return
                move[other] = slot
            in_the_way = {n for pair in self._clashes(move) for n in pair if n not in move}
        yield move

    def _exchange_places(self, number: int) -> Iterator[_Move]:
        (start, _, step), home = self._slots[number], self._home[number]
        guests = [n for n in self._queues[home] if self._home.get(n) != home]
        guests.sort(key=lambda other: abs(self._slots[other].start - start))
        for other in guests[: 2 * _TRIED_OF_A_KIND]:
            one, two = (
                self._slot(number, home, self._slots[other].start),
                self._slot(other, step.machine, start),
            )
            if one and two:
                yield {number: one, other: two}

    def _idle_slots(self, number: int) -> Iterator[_Move]:
        rules, home = self._rules, self._home[number]
        step, hours = self._on(number, home), rules.hours[home]
        planned = rules.plan_ticks(rules.waiting[number].start)
        ready, starts = max(self._arrival(step, self._slots), rules.now), set()
        queue = [self._slots[n] for n in self._queues[home]]
        for before, after in pairwise([None, *queue, None]):
            if after is None or after.start >= ready + step.duration:
                setup = self._setup(before and before.step, step)
                free = max(rules.after_work(home, before.end if before else 0, setup), ready)
                for start in (free, max(free, planned)):
                    start = (
                        hours.first_start(start, step.duration * step.must_fit) if hours else start
                    )
                    if after is None or start + step.duration <= after.start:
                        starts.add(start)
        farthest = abs(self._slots[number].start - planned)
        for start in sorted(starts, key=lambda start: abs(start - planned)):
            if "plan_change" in self._names and abs(start - planned) > farthest:
                return
            yield {number: _Slot(start, rules.after_work(home, start, step.duration), step)}

    def _slot(self, number: int, machine: int, start: int) -> _Slot | None:
        rules = self._rules
        name = rules.instance.machines[machine].name
        if number in rules.frozen or name not in self._operations[number].machines:
            return None
        step, hours = self._on(number, machine), rules.hours[machine]
        if hours and (hours.closes(start) - start) < max(step.duration * step.must_fit, 1):
            return None
        return _Slot(start, rules.after_work(machine, start, step.duration), step)

    def _on(self, number: int, machine: int) -> Step:
        """The operation on `machine`, in the way that lasts most nearly as long as it does now."""
        key = *self._labels[number], self._rules.instance.machines[machine].name
        step, now = self._rules.steps.get(key) or self._rules.step(*key), self._slots[number].step
        return min((step, *step.others), key=lambda one: abs(one.duration - now.duration))

    def _gains(self, move: _Move) -> bool:
        homes = [(n, self._home[n]) for n in move if n in self._home]
        before = sum(self._slots[n].step.machine == home for n, home in homes)
        return sum(move[n].step.machine == home for n, home in homes) > before

    def _holds(self, move: _Move) -> bool:
        slots = ChainMap(move, self._slots)
        following = [n + 1 for n in move if n + 1 in slots and slots[n + 1].step.previous == n]
        are_ready = (
            self._arrival(slots[n].step, slots) <= slots[n].start for n in (*move, *following)
        )
        return all(are_ready) and not any(self._clashes(move))

    def _arrival(self, step: Step, slots: Mapping[int, _Slot]) -> int:
        if step.previous is None:
            return self._rules.releases[step.job]
        _, end, before = slots[step.previous]
        lag = self._rules.ticks(self._operations[step.number].lag)
        return end + lag + self._rules.move(before.machine, step.machine)[0]

    def _clashes(self, move: _Move) -> Iterator[tuple[int, int]]:
        """New neighbours on a machine, of which the second starts too soon."""
        for machine, queue in self._queues_after(move).items():
            known = set(pairwise(self._queues[machine]))
            for (_, end, before), (start, _, step) in pairwise(queue):
                pair = before.number, step.number
                is_new = pair not in known or not move.keys().isdisjoint(pair)
                if (
                    is_new
                    and self._rules.after_work(machine, end, self._setup(before, step)) > start
                ):
                    yield pair

    def _queues_after(self, move: _Move) -> dict[int, list[_Slot]]:
        machines = {slots[n].step.machine for n in move for slots in (move, self._slots)}
        queues = {m: [self._slots[n] for n in self._queues[m] if n not in move] for m in machines}
        for slot in move.values():
            insort(queues[slot.step.machine], slot, key=itemgetter(0, 1))
        return queues

    def _setup(self, before: Step | None, step: Step) -> int:
        return self._decoder.setup(before, step, self._timers) if before else step.own_setup
