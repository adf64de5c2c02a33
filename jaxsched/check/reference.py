"""The plain-Python decoder: exact, and written to be read. The kernels must agree with it.

It reads an instance through the checker's `Rules`, and shares none of the checker's logic.
"""

from bisect import bisect_left
from collections import Counter
from collections.abc import Iterable, Sequence
from functools import cache, cached_property
from operator import attrgetter, index
from typing import Any, NamedTuple

from jaxsched.check.constraint import Timer
from jaxsched.check.reference_lines import timed_lines
from jaxsched.check.rules import Rules, Step
from jaxsched.model import lots
from jaxsched.model.errors import InputError, unknown
from jaxsched.model.instance import Instance
from jaxsched.model.result import Schedule, Task
from jaxsched.model.task import WAYS

TIMINGS = ("gap", "semi-active")


class Placed(NamedTuple):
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
    out) or among its modes. With speeds, N further genes pick each operation's speed. With
    vehicles and with waiting, N more each follow, which may be left out. In a flow shop
    `sequence[n]` is the job order, and `timing` plays no part. Its `assignment` has any speeds, by
    job and machine, and then any factories, by job.
    """
    return Decoder(instance, timing).decode(sequence, assignment)


class Decoder:
    """Decodes any number of chromosomes of one instance."""

    def __init__(self, instance: Instance, timing: str = "gap") -> None:
        self._is_flow = instance.shop == "flow"
        if timing not in TIMINGS and not self._is_flow:
            raise unknown("timing", timing, TIMINGS)
        self._fills_gaps = timing == "gap" and not self._is_flow
        self.rules = rules = Rules(instance)
        self._time = cache(rules.clock.time)
        timers = {one: one.timer([]) for one in rules.constraints}
        for rule, timer in timers.items() if self._fills_gaps else ():
            if timer and not timer.fills_gaps:
                raise InputError(f"{min(rule.fields)} needs semi-active timing", "timing")
        self._labels: list[lots.Label] = []
        self._lots: list[range] = []
        for job, route, count in zip(rules.jobs, rules.routes, rules.lots, strict=True):
            for batch in range(1, count + 1):
                self._lots.append(range(len(self._labels), len(self._labels) + len(route)))
                self._labels += [(job.name, batch, k) for k in range(1, len(route) + 1)]
        self._choices = lots.choices(instance)
        self._has_speeds = any(map(instance.speeds_of, instance.machines))
        self._layers = [one for one in rules.constraints if one.layer]
        self._first_layer = rules.count * (1 + self._has_speeds)
        self.gene_count = self._first_layer + rules.count * len(self._layers)
        if self._is_flow:
            self.gene_count = len(self._gene_counts)
        self._may_reorder = rules.frozen or any(one.reorders for one in rules.constraints)
        self._left_by = {rules.machine_numbers[m]: task for m, task in rules.past.left_by.items()}

    def decode(self, sequence: Iterable[int], assignment: Iterable[int] | None = None) -> Schedule:
        """As the function `decode`."""
        if self._is_flow:
            return self._flow(list(map(index, sequence)), assignment if self.gene_count else None)
        operations = self._operations([index(gene) for gene in sequence])
        genes = self._genes(assignment)
        order = self.in_turn(operations) if self._may_reorder else operations
        return self.timed(order, *self._chosen(genes), genes[self._first_layer :])

    def timed(
        self,
        operations: list[int],
        steps: list[Step],
        releases: list[int],
        layers: Sequence[int] = (),
        plan: list[Task] | None = None,
    ) -> Schedule:
        """The schedule of `operations`, placed in that order. The other lists are by operation.

        `layers` has the genes of one rule after another, which are 0 by default. With the rows
        of a `plan`, the rules keep what it chose instead.
        """
        rules = self.rules
        queues: list[list[Placed]] = [[] for _ in rules.instance.machines]
        ends = [0] * rules.count
        by_rule = {}
        for one in rules.constraints:
            if timer := one.shifting_timer(ends, plan, steps) if plan else one.timer(ends):
                by_rule[one] = timer
        for place, rule in enumerate(self._layers):
            own = layers[place * rules.count : (place + 1) * rules.count]
            by_rule[rule].genes = own or [0] * rules.count
        timers = list(by_rule.values())
        for number in operations:
            step = steps[number]
            if fact := rules.frozen.get(number):
                placed = Placed(step, rules.plan_ticks(fact.start), rules.plan_ticks(fact.end))
                queues[step.machine].append(placed)
            else:
                before = None if step.previous is None else steps[step.previous]
                ready = ends[before.number] if before else rules.releases[step.job]
                arrival = ready + rules.transport(before, step)
                for timer in timers:
                    arrival = timer.delivered(step, before, ready, arrival)
                placed = self.place(queues[step.machine], step, arrival, releases[number], timers)
            ends[number] = placed.end
            for timer in timers:
                timer.note(*placed)
        tasks = []
        for machine, queue in zip(rules.instance.machines, queues, strict=True):
            for step, start, end in queue:
                times = self._time(start), self._time(end)
                task = Task(*self._labels[step.number], machine.name, *times)
                details: dict[str, Any] = step.way.details if step.way else {}
                for timer in timers:
                    details |= timer.details(step)
                tasks.append(task.with_details(**details) if details else task)
        return tuple(tasks)

    def _flow(self, order: list[int], assignment: Iterable[int] | None) -> Schedule:
        rules, shop, steps = self.rules, self.rules.instance, []
        _check_sequence(order, [1] * len(shop.jobs), "job")
        genes = self._genes(assignment)
        for label in self._labels:
            machine = shop.machines[label[2] - 1]
            key: tuple = *label, machine.name
            if self._has_speeds and shop.speeds_of(machine):
                visit = rules.job_numbers[label[0]] * len(shop.machines) + label[2] - 1
                key += None, genes[visit] + 1
            steps.append(rules.steps.get(key) or rules.step(*key))
        factories = genes[-len(order) :] if shop.factories > 1 else [0] * len(order)
        return timed_lines(rules, order, factories, steps, [0] * rules.count)

    def _operations(self, order: list[int]) -> list[int]:
        """The operations that the genes of a sequence stand for."""
        _check_sequence(order, list(map(len, self._lots)), "lot")
        waiting = list(map(iter, self._lots))
        return [next(waiting[lot]) for lot in order]

    def in_turn(self, operations: list[int]) -> list[int]:
        """Frozen operations come first. Any other is put off until all it waits for are placed."""
        rules, turn = self.rules, [0] * len(operations)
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

    @cached_property
    def _waiting_order(self) -> list[int]:
        return lots.waiting_order(self.rules.instance)

    @cached_property
    def _gene_counts(self) -> list[int]:
        if self._is_flow:
            return [
                count for layer in lots.flow_genes(self.rules.instance).values() for count in layer
            ]
        counts = list(map(len, self._choices))
        if self._has_speeds:
            counts += [max(len(one.speeds) or 1 for one in row) for row in self._choices]
        for rule in self._layers:
            counts += rule.gene_counts()
        return counts

    def _genes(self, assignment: Iterable[int] | None) -> list[int]:
        """`assignment`, with 0 for what it leaves out. Each gene is in its range."""
        counts = self._gene_counts
        genes = [0] * len(counts) if assignment is None else [index(gene) for gene in assignment]
        if self._is_flow and len(genes) != len(counts):
            layers = list(lots.flow_genes(self.rules.instance))
            cause = f"has {len(genes)} genes, and needs {len(counts)} for {' and '.join(layers)}"
            raise InputError(cause, "assignment")
        if len(genes) not in (self._first_layer, len(counts)):
            cause = f"has {len(genes)} genes for {self.rules.count} operations"
            layers = ["speed"] * self._has_speeds + [rule.layer for rule in self._layers]
            raise InputError(cause + "".join(f" and their {one}s" for one in layers), "assignment")
        for place, (gene, count) in enumerate(zip(genes, counts, strict=False)):
            if not 0 <= gene < count:
                raise InputError(f"is {gene}, outside 0 to {count - 1}", f"assignment[{place}]")
        return genes

    def _chosen(self, genes: list[int]) -> tuple[list[Step], list[int]]:
        """Each operation as its genes choose it, and its own release."""
        rules, steps, releases = self.rules, [], []
        options = genes[: rules.count]
        for rule in rules.constraints:
            options = rule.options(options, self._choices)
        for number, choices in enumerate(self._choices):
            choice = choices[options[number]]
            speed = genes[rules.count + number] if self._has_speeds else 0
            key: tuple = *self._labels[number], rules.instance.machines[choice.machine].name
            if rules.has_ways:
                key += tuple(map(choice.details(speed).get, WAYS))
            steps.append(rules.steps.get(key) or rules.step(*key))
            releases.append(rules.clock.ticks(choice.release) if choice.release else 0)
        return steps, releases

    def place(
        self, queue: list[Placed], step: Step, arrival: int, release: int, timers: list[Timer]
    ) -> Placed:
        """Put `step` into the leftmost slot of `queue` that the timing allows."""
        rules, ready, setup_from = self.rules, max(arrival, release), 0
        for timer in timers:
            ready = max(ready, timer.earliest(step, arrival))
            setup_from = max(setup_from, timer.setup_from(step, arrival))
        hours, first_slot = rules.hours[step.machine], len(queue)
        if self._fills_gaps:
            first_slot = bisect_left(queue, ready + step.duration, key=attrgetter("start"))
        for slot in range(first_slot, len(queue) + 1):
            if slot < len(queue) and queue[slot].step.number in rules.frozen:
                continue
            before = queue[slot - 1] if slot else None
            start = max(ready, self._set_up(before, step, setup_from, timers))
            if wait := sum(timer.wait(step) for timer in timers):
                start = rules.after_work(step.machine, start, wait)
            while True:
                if hours:
                    start = hours.first_start(start, step.duration * step.must_fit)
                tried = start
                for timer in timers:
                    start = timer.first_free(step, start) if timer.may_defer else start
                if start == tried:
                    break
            placed = Placed(step, start, rules.after_work(step.machine, start, step.duration))
            if slot == len(queue):
                break
            if self._set_up(placed, queue[slot].step, 0, timers) <= queue[slot].start:
                break
        queue.insert(slot, placed)
        return placed

    def _set_up(self, before: Placed | None, step: Step, since: int, timers: list[Timer]) -> int:
        """When the machine is ready for `step`, whose setup may begin `since` a given time."""
        rules, machine = self.rules, step.machine
        is_first = before is None or before.step.number in rules.frozen
        if is_first and (gone := self._left_by.get(machine)):
            change = rules.family_setups[machine].get((gone.details.get("family"), step.family), 0)
            free, setup = rules.plan_ticks(gone.end), step.own_setup + change
        elif before is None:
            free, setup = 0, step.own_setup
        else:
            free, setup = before.end, self.setup(before.step, step, timers)
        done = rules.after_work(machine, max(free, since), setup)
        if not is_first or not rules.now:
            return done
        from_now = rules.after_work(machine, rules.now, setup)
        planned = rules.past.next_up.get(rules.instance.machines[machine].name)
        if planned and planned[:3] == self._labels[step.number]:
            from_now = min(from_now, rules.plan_ticks(planned.start))
        return max(done, from_now)

    def setup(self, before: Step, step: Step, timers: list[Timer]) -> int:
        if timers and any(timer.waives_setup(before, step) for timer in timers):
            return 0
        is_waived = before.number == step.previous and self.rules.instance.waive_setups
        own = 0 if is_waived else step.own_setup
        return own + self.rules.family_setups[step.machine].get((before.family, step.family), 0)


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
