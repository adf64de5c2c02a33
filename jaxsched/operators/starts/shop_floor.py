"""Non-delay dispatching, simulated in plain Python: from rules to a chromosome.

A machine that is free never waits while work waits for it. Everything runs at its highest speed.
"""

import heapq
import math
from collections import defaultdict
from collections.abc import Sequence
from functools import partial
from typing import NamedTuple

from jaxsched.check.reference import Decoder, Placed
from jaxsched.check.rules import Rules, Step
from jaxsched.model import lots, sites
from jaxsched.model.instance import Instance, Speed
from jaxsched.model.task import WAYS
from jaxsched.operators.starts.priorities import JobRule, MachineRule, Offer, Waiting, first_of

Genes = tuple[list[int], list[int]]
"""A sequence, and an assignment up to its speeds or a flow shop's factories."""


def _due(rules: Rules, job: int) -> float:
    """The earlier of a job's due date and its deadline."""
    dates = rules.jobs[job].due, rules.jobs[job].deadline
    return min((rules.ticks(date) for date in dates if date is not None), default=math.inf)


def _fastest(speeds: Sequence[Speed]) -> int:
    return max(range(len(speeds)), key=lambda place: speeds[place].speed, default=0)


class Line:
    """A flow shop. Whenever the first machine of a line is free, it takes a released job."""

    def __init__(self, shop: Instance) -> None:
        self._rules = Rules(shop)
        self._speeds = [_fastest(shop.speeds_of(machine)) for machine in shop.machines]
        self._jobs = list(map(self._waiting, range(len(shop.jobs))))

    def _waiting(self, number: int) -> Waiting:
        rules, shop = self._rules, self._rules.instance
        job, sublot = shop.flow_jobs[number], []
        for place, machine in enumerate(shop.machines):
            way = (None, self._speeds[place] + 1) if shop.speeds_of(machine) else ()
            sublot.append(rules.step(job.name, 1, place + 1, machine.name, *way).duration)
        times = [job.sublots * time for time in sublot]
        alone = sum(sublot) + (job.sublots - 1) * max(sublot)
        facts = len(times), _due(rules, number), job.weight, times
        return Waiting(number, rules.releases[number], sum(times), alone, *facts)

    def dispatch(self, rule: JobRule, _: MachineRule) -> Genes:
        shop, left = self._rules.instance, list(self._jobs)
        order, lines, free = [], [0] * len(left), [0] * shop.factories
        families: list[str | None] = [None] * shop.factories
        while left:
            line = free.index(min(free))
            now = max(free[line], min(job.arrival for job in left))
            setup = partial(self._setup, self._rules.family_setups, families[line])
            job = first_of([job for job in left if job.arrival <= now], rule, now, setup)
            first_setup = self._setup(self._rules.family_setups[:1], families[line], job.number)
            free[line] = max(free[line] + first_setup, now) + job.times[0]
            families[line], lines[job.number] = shop.jobs[job.number].family, line
            order.append(job.number)
            left.remove(job)
        layers = {"speed": self._speeds * len(order), "factory": lines}
        return order, [gene for name in lots.flow_genes(shop) for gene in layers[name]]

    def _setup(self, tables: Sequence[dict], before: str | None, job: int) -> int:
        return sum(table.get((before, self._rules.jobs[job].family), 0) for table in tables)


class _Option(NamedTuple):
    """One way to do an operation, with the genes that choose it."""

    step: Step
    release: int
    gene: int
    speed: int


class Floor(Decoder):
    """A flexible shop, timed as the reference decoder times it. Lists are by operation."""

    def __init__(self, shop: Instance) -> None:
        super().__init__(shop, "semi-active")
        self.options = list(map(self._options, range(self.rules.count)))
        self.factories = sites.numbers(shop)
        self.lot = [lot for lot, numbers in enumerate(self._lots) for _ in numbers]
        self.later_work = [0.0] * self.rules.count
        """What the lot needs afterwards, by the mean time of each operation's options."""
        self.operations_left = [route.stop - number for route in self._lots for number in route]
        self.blockers = [int(label[2] > 1) for label in self._labels]
        """How many things each waits for: its lot's last operation, and those that it is after."""
        self.followers: dict[range, list[int]] = defaultdict(list)
        """By an operation in all lots of its job, those that come after it."""
        for route in self._lots:
            for number in reversed(route[1:]):
                times = [option.step.duration for option in self.options[number]]
                self.later_work[number - 1] = self.later_work[number] + sum(times) / len(times)
        for numbers, waits in lots.waits(shop).items():
            for wait in waits:
                self.followers[wait.awaited] += numbers
            for number in numbers:
                self.blockers[number] += len(waits)

    def _options(self, number: int) -> list[_Option]:
        """Each machine and mode once. A plan lists them a second time, held back."""
        rules, found = self.rules, dict[tuple[int, int | None], _Option]()
        for gene, choice in enumerate(self._choices[number]):
            machine = rules.instance.machines[choice.machine]
            speed = _fastest([rules.instance.speeds_of(machine)[place] for place in choice.speeds])
            way = map(choice.details(speed).get, WAYS) if rules.has_ways else ()
            step = rules.step(*self._labels[number], machine.name, *way)
            option = _Option(step, rules.clock.ticks(choice.release), gene, speed)
            found.setdefault((choice.machine, choice.mode), option)
        return list(found.values())

    def dispatch(self, rule: JobRule, machine_rule: MachineRule) -> Genes:
        day = _Day(self, rule, machine_rule)
        day.run()
        chosen = [day.chosen[number] for number in range(self.rules.count)]
        speeds = [option.speed for option in chosen] if self._has_speeds else []
        return [self.lot[number] for number in day.order], [one.gene for one in chosen] + speeds


class _Day:
    """One simulation. An operation that becomes ready joins a queue, and free machines choose."""

    def __init__(self, floor: Floor, rule: JobRule, machine_rule: MachineRule) -> None:
        self._floor, self._rule, self._machine_rule = floor, rule, machine_rule
        self._rules = rules = floor.rules
        self.order: list[int] = []
        self.chosen: dict[int, _Option] = {}
        self._ends = [0] * rules.count
        self._timers = [timer for one in rules.constraints if (timer := one.timer(self._ends))]
        for timer in self._timers:
            timer.genes = [0] * rules.count
        self._factories: dict[int, int] = {}  # by job

        machines = range(len(rules.instance.machines))
        self._placed: list[list[Placed]] = [[] for _ in machines]
        self._queues: list[list[Waiting]] = [[] for _ in machines]
        self._queued, self._loads = [0 for _ in machines], [0 for _ in machines]
        self._turns = [math.inf for _ in machines]
        """By machine, a time before which it has nothing to choose."""

        self._blockers = list(floor.blockers)
        self._gates = {number: gate for gate in floor.followers for number in gate}
        self._unplaced = {gate: len(gate) for gate in floor.followers}
        self._ready = [
            max(rules.releases[options[0].step.job], min(one.release for one in options))
            for options in floor.options
        ]
        unblocked = (n for n, count in enumerate(self._blockers) if not count)
        self._unrouted = sorted((self._ready[n], n) for n in unblocked if n not in rules.frozen)

    def run(self) -> None:
        rules = self._rules
        for number, fact in rules.frozen.items():
            step = self._choose(self._floor.options[number][0])
            placed = Placed(step, rules.plan_ticks(fact.start), rules.plan_ticks(fact.end))
            self._placed[step.machine].append(placed)
            self._note(placed)
        while len(self.order) < rules.count:
            turn = min(self._turns)
            if self._unrouted and self._unrouted[0][0] <= turn:
                self._route(*heapq.heappop(self._unrouted))
            else:
                self._serve(self._turns.index(turn))

    def _route(self, now: int, number: int) -> None:
        """Put an operation that is ready `now` into the queue that the machine rule picks."""
        floor, options = self._floor, self._floor.options[number]
        if (factory := self._factories.get(options[0].step.job)) is not None:
            options = [one for one in options if floor.factories[one.step.machine] == factory]
        option = min(options, key=lambda one: self._machine_rule(self._offer(one, now)))
        step = self._choose(option)
        work = step.duration, step.duration + floor.later_work[number]
        job = _due(self._rules, step.job), self._rules.jobs[step.job].weight
        arrival = max(self._arrival(step), option.release, now)
        waiting = Waiting(number, arrival, *work, floor.operations_left[number], *job)
        self._queues[step.machine].append(waiting)
        self._queued[step.machine] += step.duration
        turn = max(arrival, self._free(step.machine))
        self._turns[step.machine] = min(self._turns[step.machine], turn)

    def _offer(self, option: _Option, now: int) -> Offer:
        step, machine = option.step, option.step.machine
        backlog = max(self._free(machine) - now, 0) + self._queued[machine]
        set_up = self._rules.after_work(machine, now, backlog + step.own_setup)
        start = max(set_up, self._arrival(step), option.release)
        end = self._rules.after_work(machine, start, step.duration)
        return Offer(step.duration, backlog, self._loads[machine], end)

    def _choose(self, option: _Option) -> Step:
        step = option.step
        self.chosen[step.number] = option
        self._factories.setdefault(step.job, self._floor.factories[step.machine])
        self._loads[step.machine] += step.duration
        return step

    def _serve(self, machine: int) -> None:
        """Let `machine` take from its queue, unless it turns out that its turn is later."""
        queue, hours = self._queues[machine], self._rules.hours[machine]
        earliest = list(map(self._earliest, queue))
        now = max(self._free(machine), min(earliest))
        now = hours.first_start(now, 0) if hours else now
        if now > self._turns[machine]:
            self._turns[machine] = now
            return
        able = [one for one, time in zip(queue, earliest, strict=True) if time <= now]
        taken = first_of(able, self._rule, now, self._setup)
        queue.remove(taken)
        step, release, *_ = self.chosen[taken.number]
        before, ready = self._previous(step)
        arrival = self._arrival(step)
        for timer in self._timers:
            arrival = timer.delivered(step, before, ready, arrival)
        placed = self._floor.place(self._placed[machine], step, arrival, release, self._timers)
        self._queued[machine] -= step.duration
        self._turns[machine] = placed.end if queue else math.inf
        self._note(placed)

    def _note(self, placed: Placed) -> None:
        number = placed.step.number
        self.order.append(number)
        self._ends[number] = placed.end
        for timer in self._timers:
            timer.note(*placed)
        if self._floor.operations_left[number] > 1:
            self._unblock(number + 1, placed.end)
        if gate := self._gates.get(number):
            self._unplaced[gate] -= 1
            if not self._unplaced[gate]:
                opens = max(self._ends[awaited] for awaited in gate)
                for follower in self._floor.followers[gate]:
                    self._unblock(follower, opens)

    def _unblock(self, number: int, time: int) -> None:
        self._blockers[number] -= 1
        self._ready[number] = max(self._ready[number], time)
        if not self._blockers[number] and number not in self._rules.frozen:
            heapq.heappush(self._unrouted, (self._ready[number], number))

    def _free(self, machine: int) -> int:
        return self._placed[machine][-1].end if self._placed[machine] else 0

    def _previous(self, step: Step) -> tuple[Step | None, int]:
        """The lot's previous operation, if any, and when the lot can leave."""
        if step.previous is None:
            return None, self._rules.releases[step.job]
        return self.chosen[step.previous].step, self._ends[step.previous]

    def _arrival(self, step: Step) -> int:
        """If the lot need not wait for a vehicle."""
        before, ready = self._previous(step)
        return ready + self._rules.transport(before, step)

    def _earliest(self, waiting: Waiting) -> int:
        """When it could start on a machine that is free and set up."""
        time, step = waiting.arrival, self.chosen[waiting.number].step
        for timer in self._timers:
            time = max(time, timer.earliest(step, self._arrival(step)))
        return time

    def _setup(self, number: int) -> int:
        step = self.chosen[number].step
        placed = self._placed[step.machine]
        return self._floor.setup(placed[-1].step, step, self._timers) if placed else step.own_setup
