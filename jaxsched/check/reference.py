"""The plain-Python decoder: exact, and written to be read. The kernels must agree with it.

It reads an instance through the checker's `Rules`, and shares none of the checker's logic.
"""

from bisect import bisect_left
from collections import Counter
from collections.abc import Iterable
from functools import cache
from operator import add, attrgetter, index
from typing import NamedTuple

from jaxsched.check.constraint import Timer
from jaxsched.check.rules import Rules, Step
from jaxsched.model import lots
from jaxsched.model.errors import InputError, unknown
from jaxsched.model.instance import Instance
from jaxsched.model.parts import DETAILS
from jaxsched.model.result import Schedule, Task

TIMINGS = ("gap", "semi-active")


class _Placed(NamedTuple):
    """An operation in a machine's queue, in ticks."""

    step: Step
    start: int
    end: int


def decode(
    instance: Instance,
    sequence: Iterable[int],
    assignment: Iterable[int] | None = None,
    timing: str = "gap",
) -> Schedule:
    """The schedule of one chromosome, machine by machine.

    In a flexible shop `sequence[N]` holds each lot's number once per operation, and
    `assignment[N]` picks each operation's machine among its eligible ones (the first, when left
    out) or among its modes. With speeds, N further genes pick each operation's speed. In a flow
    shop `sequence[n]` is the job order, and the other two arguments play no part.
    """
    return Decoder(instance, timing).decode(sequence, assignment)


class Decoder:
    """Decodes any number of chromosomes of one instance."""

    def __init__(self, instance: Instance, timing: str = "gap") -> None:
        self._is_flow = instance.shop == "flow"
        if timing not in TIMINGS and not self._is_flow:
            raise unknown("timing", timing, TIMINGS)
        self._fills_gaps = timing == "gap" and not self._is_flow
        self._rules = rules = Rules(instance)
        self._time = cache(rules.clock.time)
        self._labels: list[lots.Label] = []
        self._lots: list[range] = []
        for job, route, count in zip(rules.jobs, rules.routes, rules.lots, strict=True):
            for batch in range(1, count + 1):
                self._lots.append(range(len(self._labels), len(self._labels) + len(route)))
                self._labels += [(job.name, batch, k) for k in range(1, len(route) + 1)]
        self._choices = lots.choices(instance) or [[lots.Choice(k - 1)] for *_, k in self._labels]
        self._has_speeds = any(map(instance.speeds_of, instance.machines))
        may_reorder = rules.frozen or any(one.reorders for one in rules.constraints)
        self._waiting_order = lots.waiting_order(instance) if may_reorder else None

    def decode(self, sequence: Iterable[int], assignment: Iterable[int] | None = None) -> Schedule:
        """As the function `decode`."""
        rules, order = self._rules, [index(gene) for gene in sequence]
        steps, releases = self._chosen(None if self._is_flow else assignment)
        queues: list[list[_Placed]] = [[] for _ in rules.instance.machines]
        ends = [0] * rules.count
        timers = [timer for one in rules.constraints if (timer := one.timer(ends))]
        deferring = [timer for timer in timers if timer.may_defer]
        for number in self._in_turn(self._operations(order)):
            step = steps[number]
            if step.previous is None:
                arrival = rules.releases[step.job]
            else:
                transport, _ = rules.move(steps[step.previous].machine, step.machine)
                arrival = ends[step.previous] + transport
            ready = max(arrival, releases[number])
            for timer in timers:
                ready = max(ready, timer.earliest(step, arrival))
            _, start, ends[number] = self._place(queues[step.machine], step, ready, deferring)
            for timer in timers:
                timer.note(step, start, ends[number])
        tasks = []
        for machine, queue in zip(rules.instance.machines, queues, strict=True):
            for step, start, end in queue:
                times = self._time(start), self._time(end)
                task = Task(*self._labels[step.number], machine.name, *times)
                tasks.append(task.with_details(**step.way.details) if step.way else task)
        return tuple(tasks)

    def _operations(self, order: list[int]) -> list[int]:
        """The operations that the genes of a sequence stand for."""
        if self._is_flow:
            _check_sequence(order, [1] * len(self._rules.jobs), "job")
            return [n for job in order for n in range(*self._rules.offsets[job : job + 2])]
        _check_sequence(order, list(map(len, self._lots)), "lot")
        waiting = list(map(iter, self._lots))
        return [next(waiting[lot]) for lot in order]

    def _in_turn(self, operations: list[int]) -> list[int]:
        """Frozen operations come first. Any other is put off until all it waits for are placed."""
        if self._waiting_order is None:
            return operations
        rules, turn = self._rules, [0] * len(operations)
        for place, number in enumerate(operations):
            turn[number] = -1 if number in rules.frozen else place
        last_turns = [one.last_turn(turn) for one in rules.constraints if one.reorders]
        for number in self._waiting_order:
            if number in rules.frozen:
                continue
            if self._labels[number][2] > 1:
                turn[number] = max(turn[number], turn[number - 1])
            for last_turn in last_turns:
                turn[number] = max(turn[number], last_turn(number))
        return sorted(self._waiting_order, key=turn.__getitem__)

    def _chosen(self, assignment: Iterable[int] | None) -> tuple[list[Step], list[int]]:
        """Each operation as its genes choose it, and its own release."""
        rules, steps, releases = self._rules, [], []
        length = rules.count * (2 if self._has_speeds else 1)
        genes = [0] * length if assignment is None else [index(gene) for gene in assignment]
        if len(genes) != length:
            cause = f"has {len(genes)} genes for {rules.count} operations"
            raise InputError(cause + " and their speeds" * self._has_speeds, "assignment")

        def gene(place: int, count: int) -> int:
            if not 0 <= genes[place] < count:
                cause = f"is {genes[place]}, outside 0 to {count - 1}"
                raise InputError(cause, f"assignment[{place}]")
            return genes[place]

        for number, choices in enumerate(self._choices):
            choice, speed = choices[gene(number, len(choices))], 0
            if self._has_speeds:
                speed = gene(rules.count + number, max(len(one.speeds) or 1 for one in choices))
            key: tuple = *self._labels[number], rules.instance.machines[choice.machine].name
            if rules.has_ways:
                key += tuple(map(choice.details(speed).get, DETAILS))
            steps.append(rules.steps.get(key) or rules.step(*key))
            releases.append(rules.clock.ticks(choice.release) if choice.release else 0)
        return steps, releases

    def _place(
        self, queue: list[_Placed], step: Step, ready: int, deferring: list[Timer]
    ) -> _Placed:
        """Put `step` into the leftmost slot of `queue` that the timing allows."""
        hours, first_slot = self._rules.hours[step.machine], len(queue)
        after_work = hours.after_work if hours else add
        if self._fills_gaps and step.number not in self._rules.frozen:
            first_slot = bisect_left(queue, ready + step.duration, key=attrgetter("start"))
        for slot in range(first_slot, len(queue) + 1):
            before, _, free = queue[slot - 1] if slot else (None, 0, 0)
            start = max(ready, after_work(free, self._setup(before, step)))
            while True:
                if hours:
                    start = hours.first_start(start, step.duration * step.must_fit)
                tried = start
                for timer in deferring:
                    start = timer.first_free(step, start)
                if start == tried:
                    break
            end = after_work(start, step.duration)
            if slot == len(queue):
                break
            if after_work(end, self._setup(step, queue[slot].step)) <= queue[slot].start:
                break
        queue.insert(slot, _Placed(step, start, end))
        return queue[slot]

    def _setup(self, before: Step | None, step: Step) -> int:
        if before is None:
            return step.own_setup
        if self._is_flow and before.job == step.job:
            return 0
        is_waived = before.number == step.previous and self._rules.instance.waive_setups
        own = 0 if is_waived else step.own_setup
        return own + self._rules.family_setups[step.machine].get((before.family, step.family), 0)


def _check_sequence(order: list[int], wanted: list[int], unit: str) -> None:
    counts = Counter(order)
    for number in counts:
        if not 0 <= number < len(wanted):
            raise InputError(f"{unit} {number} is outside 0 to {len(wanted) - 1}", "sequence")
    for number, times in enumerate(wanted):
        if counts[number] != times:
            raise InputError(
                f"{unit} {number} occurs {counts[number]} times, not {times}", "sequence"
            )
