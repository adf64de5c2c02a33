"""Proves one schedule feasible, in time linear in its rows."""

from typing import Any, NamedTuple

from jaxsched.check.clock import ROUNDING_BITS
from jaxsched.check.rules import Rules, ScheduleError, Step
from jaxsched.model.hours import Hours
from jaxsched.model.objectives import Measure
from jaxsched.model.result import Schedule, Task
from jaxsched.model.task import WAYS


class Proof(NamedTuple):
    """What checking a schedule found, in ticks."""

    steps: list[Step]  # by row, as are the next five
    queues: list[int]  # the machine, counted through all of a flow shop's factories
    starts: list[int]
    ends: list[int]
    setups: list[int]
    transports: list[int]
    rows: list[int]  # by operation number
    loads: list[int]  # by queue
    last_ends: list[int]  # by queue
    distances: list[int]  # by job, summed over its lots
    on_grid: bool
    is_whole: bool  # or else `rows` has -1 for an operation without one
    faults: list[ScheduleError] | None  # where they are collected, if the first does not end it
    deliveries: dict[int, int]  # by row, when its trip ends
    before_on_vehicle: dict[int, int | None]  # by row, the row whose trip its own waits for
    sums: dict[Measure, int]  # what the constraints measure

    def reject(self, fault: ScheduleError) -> None:
        if self.faults is None:
            raise fault
        self.faults.append(fault)

    def predecessors(self) -> list[int]:
        """By row, the row before it on its machine, or -1."""
        lasts, found = [-1] * len(self.loads), []
        for row, queue in enumerate(self.queues):
            found.append(lasts[queue])
            lasts[queue] = row
        return found

    def exceeds(self, error: int, size: int) -> bool:
        """Whether `error` in a time of about `size` is more than the rounding of stored floats."""
        return error > (0 if self.on_grid else abs(size) >> (ROUNDING_BITS - 1))


def prove(
    rules: Rules,
    schedule: Schedule,
    is_whole: bool = True,
    faults: list[ScheduleError] | None = None,
) -> Proof:
    """Raise `ScheduleError` unless `schedule` keeps every rule.

    With a list of `faults`, those of timing are added to it, and only a row that is no operation
    of the shop raises. If it need not be whole, no frozen row may wait for one that is missing.
    """
    off_grid = rules.clock.off_grid
    steps, starts, ends = _read(rules, schedule)
    machines, count = len(rules.instance.machines) * rules.instance.factories, len(schedule)
    proof = Proof(
        steps,
        _queues(rules, schedule, steps),
        starts,
        ends,
        setups=[0] * count,
        transports=[0] * count,
        rows=_rows(rules, schedule, steps, is_whole),
        loads=[0] * machines,
        last_ends=[0] * machines,
        distances=[0] * len(rules.lots),
        on_grid=rules.clock.off_grid == off_grid,
        is_whole=is_whole,
        faults=faults,
        deliveries={},
        before_on_vehicle={},
        sums={},
    )
    if rules.has_ways or rules.takes_durations:
        _settle_steps(rules, schedule, proof)
    _check_machines(rules, schedule, proof)
    _check_routes(rules, schedule, proof)
    if rules.instance.now is not None:
        _check_plan(rules, schedule, proof)
    for constraint in rules.constraints:
        constraint.prove(schedule, proof)
    return proof


def row_error(schedule: Schedule, row: int, cause: str) -> ScheduleError:
    job, batch, operation, machine, *_ = schedule[row]
    task = f"job {job!r}, batch {batch}, operation {operation}, machine {machine!r}"
    return ScheduleError(cause, f"row {row + 1} ({task})")


def too_early(
    rules: Rules, schedule: Schedule, proof: Proof, row: int, ready: int, reason: str
) -> ScheduleError:
    """The error for a row that starts before it is `ready`."""
    start, time = proof.starts[row], rules.moment
    return row_error(schedule, row, f"starts at {time(start)}, before {time(ready)}: {reason}")


def _read(rules: Rules, schedule: Schedule) -> tuple[list[Step], list[int], list[int]]:
    known, clock = rules.steps.get, rules.clock
    steps, starts, ends = [], [], []
    has_details = not set(map(type, schedule)) <= {Task, tuple}
    try:
        for task in schedule:
            job, batch, operation, machine, start, end = task
            key: tuple = job, batch, operation, machine
            if has_details and (details := getattr(task, "details", None)):
                key += details.get("mode"), details.get("speed")
            steps.append(known(key) or rules.step(*key))
            starts.append(clock[start])
            ends.append(clock[end])
    except ScheduleError as error:
        raise row_error(schedule, len(ends), error.cause) from None
    except (ValueError, OverflowError):
        raise row_error(schedule, len(ends), "start and end must be finite numbers") from None
    return steps, starts, ends


def _queues(rules: Rules, schedule: Schedule, steps: list[Step]) -> list[int]:
    shop, queues = rules.instance, [step[2] for step in steps]
    if shop.shop == "flow" and (shop.factories > 1 or not set(map(type, schedule)) <= {Task}):
        for row, task in enumerate(schedule):
            try:
                queues[row] += factory_of(rules, task) * len(shop.machines)
            except ScheduleError as error:
                raise row_error(schedule, row, error.cause) from None
    return queues


def factory_of(rules: Rules, task: Task) -> int:
    """The line of a flow shop that a row names, from 0."""
    count = rules.instance.factories
    factory: Any = getattr(task, "details", {}).get("factory", 1 if count == 1 else None)
    if factory not in range(1, count + 1):
        given = "has no `factory`" if factory is None else f"has factory {factory}"
        raise ScheduleError(f"{given}, but the shop's factories count from 1 to {count}")
    return int(factory) - 1


def _rows(rules: Rules, schedule: Schedule, steps: list[Step], is_whole: bool) -> list[int]:
    """Each operation's one row, or -1."""
    rows = [-1] * rules.count
    for row, step in enumerate(steps):
        if rows[step[0]] >= 0:
            raise row_error(schedule, row, f"repeats the operation of row {rows[step.number] + 1}")
        rows[step[0]] = row
    if is_whole and len(steps) < rules.count:
        raise ScheduleError(
            f"{rules.name(rows.index(-1))} is missing: "
            f"the schedule has {len(steps)} of {rules.count} rows"
        )
    return rows


def _settle_steps(rules: Rules, schedule: Schedule, proof: Proof) -> None:
    """Give each row the one step that it stands for, and its own duration if a variant sets it."""
    last_rows: dict[int, int] = {}
    for row, step in enumerate(proof.steps):
        before, last_rows[proof.queues[row]] = last_rows.get(proof.queues[row]), row
        if not step.others and not rules.takes_durations:
            continue
        worked = rules.open_time(step.machine, proof.starts[row], proof.ends[row])
        readings = [step, *step.others]
        if rules.takes_durations:
            if proof.ends[row] < proof.starts[row]:
                raise row_error(schedule, row, f"ends at {schedule[row].end}, before it starts")
            readings = [one._replace(duration=worked) for one in readings]
        if step.others:
            readings = _lasting(rules, schedule, proof, row, readings, worked)
            readings = [_only_reading(rules, schedule, proof, row, before, readings)]
        proof.steps[row] = readings[0]


def _lasting(
    rules: Rules, schedule: Schedule, proof: Proof, row: int, readings: list[Step], worked: int
) -> list[Step]:
    """The `readings` of a row that last as long as it does. What has started is as planned."""
    time, end = rules.clock.time, proof.ends[row]
    found = [one for one in readings if not proof.exceeds(abs(one.duration - worked), end)]
    if not found:
        known = sorted({one.duration for one in readings})
        listed = ", ".join(str(time(one)) for one in known[:8]) + ", ..." * (len(known) > 8)
        cause = f"lasts {time(worked)}, but its modes and speeds on this machine take {listed}"
        raise row_error(schedule, row, cause)
    task = rules.frozen.get(found[0].number)
    return [one for one in found if task and _is_as_started(one, task)] or found


def _only_reading(
    rules: Rules, schedule: Schedule, proof: Proof, row: int, before: int | None, found: list[Step]
) -> Step:
    """Of the readings whose setup has room, the first. No objective may tell them apart."""
    step, start = found[0], proof.starts[row]
    room = rules.open_time(step.machine, 0 if before is None else proof.ends[before], start)
    counts_setup = True
    if before is not None:
        previous = proof.steps[before]
        room -= rules.family_setups[step.machine].get((previous.family, step.family), 0)
        counts_setup = previous.number != step.previous or not rules.instance.waive_setups
    fitting = [
        one for one in found if not proof.exceeds(one.own_setup * counts_setup - room, start)
    ]
    if not fitting:
        return min(found, key=lambda one: one.own_setup)  # The proof says what is wrong with it.

    def effects(one: Step) -> dict[str, object]:
        assert one.way
        energy, cost = one.way.power * one.duration, one.way.cost_rate * one.duration
        setup, uses = one.own_setup * counts_setup, set(one.way.uses)
        return {"setup": setup, "energy": energy, "cost": cost, "resources": uses}

    first = effects(fitting[0])
    for other in fitting[1:]:
        if differing := [name for name, value in effects(other).items() if value != first[name]]:
            cause = f"fits both {fitting[0].way} and {other.way}, which differ in "
            raise row_error(
                schedule, row, f"{cause}{' and '.join(differing)}; the row must say which"
            )
    return fitting[0]


def _is_as_started(step: Step, task: Task) -> bool:
    given = {key: task.details[key] for key in WAYS if key in task.details}
    return given.items() <= (step.way.details if step.way else {}).items()


def _check_machines(rules: Rules, schedule: Schedule, proof: Proof) -> None:
    """Durations, and room for each task and its setup after the machine's previous task."""
    steps, starts, ends, setups = proof.steps, proof.starts, proof.ends, proof.setups
    queues, loads, free, tables = proof.queues, proof.loads, proof.last_ends, rules.family_setups
    last_rows, is_flow = [-1] * len(free), rules.instance.shop == "flow"
    waivers, frozen = [one for one in rules.constraints if one.may_waive], rules.frozen
    departed: list[list[Task]] = [[] for _ in free]
    for task in reversed(rules.past.departed):
        departed[rules.machine_numbers[task.machine]].append(task)
    # By machine, a time up to which it surely stays open, from the end of its last task.
    open_until = [0] * len(free)
    for row, (number, previous, machine, duration, setup, family, _, _, _, _) in enumerate(steps):
        queue = queues[row]
        start, end, before, since = starts[row], ends[row], last_rows[queue], free[queue]
        gone = None
        while departed[machine] and (
            number not in frozen or departed[machine][-1][4:] < frozen[number][4:]
        ):
            gone = departed[machine].pop()
        if gone:
            since = rules.plan_ticks(gone.end)
            setup += tables[machine].get((gone.details.get("family"), family), 0)
        elif before >= 0:
            if setup and steps[before].number == previous and rules.instance.waive_setups:
                setup = 0
            # In a flow shop, a job's later sublots need no setup.
            if tables[machine] and not (is_flow and steps[before].job == steps[row].job):
                setup += tables[machine].get((steps[before].family, family), 0)
            if waivers and any(one.waives_setup(steps[before], steps[row]) for one in waivers):
                setup = 0
        earliest, hours = since + setup if setup else since, rules.hours[machine]
        if hours and earliest <= start <= end < open_until[machine]:
            hours = None  # the calendar touches neither the task nor its setup
        if number in frozen:
            # A fact has had as much of its setup as there was time for.
            setup, earliest = max(min(setup, rules.open_time(machine, since, start)), 0), since
        elif hours:
            open_until[machine] = _check_hours(rules, schedule, proof, row, hours)
            if setup and hours.until(start) - hours.until(since) < setup:
                earliest = hours.after_work(since, setup)
        elif end - start != duration and proof.exceeds(abs(end - start - duration), end):
            cause = f"lasts {rules.clock.time(end - start)}, {_takes(rules, steps[row])}"
            proof.reject(row_error(schedule, row, cause))
        if start < earliest and proof.exceeds(earliest - start, earliest):
            other = f"job {gone.job!r}" if gone else f"row {before + 1}" if before >= 0 else ""
            reason = _held_up(rules, other, since, setup, bool(hours))
            if before >= 0 and end <= starts[before]:
                reason += "; one machine's rows must come in processing order"
            proof.reject(too_early(rules, schedule, proof, row, earliest, reason))
        setups[row] = setup
        loads[queue] += duration
        if proof.faults is None or end >= free[queue]:  # A clash may lie inside another task.
            free[queue], last_rows[queue] = end, row


def _held_up(rules: Rules, other: str, since: int, setup: int, has_hours: bool) -> str:
    reasons = [f"runs {other} until {rules.moment(since)}"] * bool(other)
    if setup:
        reasons.append(
            f"needs a setup of {rules.clock.time(setup)}{' while it is open' * has_hours}"
        )
    return f"the machine {' and then '.join(reasons) or 'is not free'}"


def _takes(rules: Rules, step: Step) -> str:
    way = f" with {step.way}" if step.way and step.way.details else ""
    return f"but the operation takes {rules.clock.time(step.duration)}{way}"


def _check_hours(rules: Rules, schedule: Schedule, proof: Proof, row: int, hours: Hours) -> int:
    """The duration of a task on a machine with a calendar. Gives the next closing from its end."""
    step, start, end, moment = proof.steps[row], proof.starts[row], proof.ends[row], rules.moment
    closes, cause = hours.closes(start), None
    if start < closes and end <= closes and end - start == step.duration:
        return closes
    worked = hours.until(end) - hours.until(start)
    if closes == start:
        cause = f"starts at {moment(start)}, when the machine is closed"
    elif step.must_fit and proof.exceeds(end - start - worked, end):
        cause = f"may not pause, but the machine closes at {moment(closes)}"
    elif proof.exceeds(abs(worked - step.duration), end):
        cause = f"has {rules.clock.time(worked)} of open time, {_takes(rules, step)}"
    elif proof.exceeds(abs(end - (done := hours.after_work(start, max(worked, 0)))), end):
        cause = f"ends at {moment(end)}, but is done at {moment(done)}"
    if cause:
        proof.reject(row_error(schedule, row, cause))
    return 0 if cause else hours.closes(end)


def _check_routes(rules: Rules, schedule: Schedule, proof: Proof) -> None:
    """Releases, and each operation after the lot's previous one and its transport."""
    steps, starts, ends, rows = proof.steps, proof.starts, proof.ends, proof.rows
    move, frozen = rules.move if rules.has_moves else None, rules.frozen
    before = source = ready = 0
    for row in rows:
        if row < 0:
            continue
        number, previous, machine, _, _, _, job, _, _, _ = steps[row]
        if previous is None:
            ready = 0 if number in frozen else rules.releases[job]
        elif rows[previous] < 0:
            ready = 0
            if number in frozen:
                cause = "has started, but its lot's previous operation has not"
                proof.reject(row_error(schedule, row, cause))
        elif move:
            transport, distance = move(source, machine)
            proof.transports[row] = transport
            proof.distances[job] += distance
            ready += 0 if number in frozen else transport
        if starts[row] < ready and proof.exceeds(ready - starts[row], ready):
            reason = "the job is not released until then"
            if previous is not None:
                reason = f"the previous operation (row {before + 1}) ends at "
                reason += rules.moment(ends[before])
            if proof.transports[row] and number not in frozen:
                reason += f" and transport takes {rules.clock.time(proof.transports[row])}"
            proof.reject(too_early(rules, schedule, proof, row, ready, reason))
        before, source, ready = row, machine, ends[row]


def _check_plan(rules: Rules, schedule: Schedule, proof: Proof) -> None:
    """What has started stays as it is. Nothing else starts before now, and no unplanned setup."""
    now, next_up = rules.now, rules.past.next_up
    for row, step in enumerate(proof.steps):
        start, setup, fact = proof.starts[row], proof.setups[row], rules.frozen.get(step.number)
        if fact:
            _check_fact(rules, schedule, proof, row, fact)
        elif proof.exceeds(now - start, now):
            cause = f"starts at {rules.moment(start)}, but it is now {rules.moment(now)}"
            proof.reject(row_error(schedule, row, cause))
        elif setup and not rules.instance.past_setups:
            ready = rules.after_work(step.machine, now, setup)
            planned = next_up.get(schedule[row][3])
            if planned and planned[:3] == schedule[row][:3]:
                ready = min(ready, rules.plan_ticks(planned.start))
            if proof.exceeds(ready - start, ready):
                reason = f"its setup of {rules.clock.time(setup)} had not begun by now"
                proof.reject(too_early(rules, schedule, proof, row, ready, reason))


def _check_fact(rules: Rules, schedule: Schedule, proof: Proof, row: int, fact: Task) -> None:
    start, end = map(rules.plan_ticks, fact[4:])
    error = max(abs(proof.starts[row] - start), abs(proof.ends[row] - end))
    if fact.machine != schedule[row][3] or proof.exceeds(error, end):
        span = f"at {rules.moment(start)}, and ends at {rules.moment(end)}"
        proof.reject(row_error(schedule, row, f"has already started, on {fact.machine!r} {span}"))
    elif not _is_as_started(proof.steps[row], fact):
        way = " at ".join(f"{key} {fact.details[key]}" for key in WAYS if key in fact.details)
        proof.reject(row_error(schedule, row, f"has already started, with {way}"))
