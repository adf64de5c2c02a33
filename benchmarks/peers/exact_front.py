"""A small flexible shop's exact front, by CP-SAT: every feature, and any built-in objectives.

The model holds the semi-active schedules. Numbers must be whole, and processing times positive.
With calendars, it holds the makespan only.
"""

import itertools
import time
from collections import defaultdict
from typing import NamedTuple

import moocore
import numpy as np
from ortools.sat.python import cp_model

import jaxsched
from benchmarks.peers.cp_sat import WORKERS, open_stretches
from jaxsched.model.objectives import OBJECTIVES

_HORIZON, _MOST = 2000, 10**7


class _Step(NamedTuple):
    job: jaxsched.Job
    batch: int
    number: int
    start: cp_model.IntVar
    end: cp_model.IntVar
    on: dict[str, cp_model.IntVar]
    worked: dict[str, cp_model.IntVar]
    """By machine with a calendar, its open time up to the start."""

    @property
    def operation(self) -> jaxsched.Operation:
        return self.job.operations[self.number]

    @property
    def size(self) -> int:
        return self.job.quantity // self.job.batches

    def follows(self, other: "_Step") -> bool:
        return (self.job, self.batch, self.number - 1) == other[:3]


def _entry(table: dict, row: str | None, column: str | None) -> int:
    return table.get(row, {}).get(column, 0)


class ShopModel:
    """A model with a variable for each objective. It is made from an instance and their names."""

    model: cp_model.CpModel
    horizon: int

    def confirm(self, solution: jaxsched.Solution) -> None:
        """Raise unless the model has this schedule, with the same values."""
        model, solver = self.model.clone(), cp_model.CpSolver()
        self._fix(model, solution)
        solver.parameters.num_workers = 1
        is_found = solver.solve(model) == cp_model.OPTIMAL
        if not is_found or tuple(map(solver.value, self.goals)) != solution.objectives:
            raise ValueError(f"CP-SAT's model disagrees about {solution.objectives}")

    def exclude(self, point: list[int]) -> None:
        """Allow only schedules that beat `point` in some objective."""
        better = [self.model.new_bool_var("") for _ in self.goals]
        for goal, bound, holds in zip(self.goals, point, better, strict=True):
            self.model.add(goal < bound).only_enforce_if(holds)
        self.model.add_bool_or(better)

    def _fix(self, model: cp_model.CpModel, solution: jaxsched.Solution) -> None:
        raise NotImplementedError

    def _set_goals(self, totals: dict, objectives: list[str]) -> None:
        self.goals = [self.model.new_int_var(0, _MOST, name) for name in objectives]
        for goal, name in zip(self.goals, objectives, strict=True):
            self.model.add(goal == totals[name])

    def _time(self) -> cp_model.IntVar:
        return self.model.new_int_var(0, self.horizon, "")

    def _largest(self, values: list) -> cp_model.IntVar:
        self.model.add_max_equality(largest := self._time(), values)
        return largest


class _Shop(ShopModel):
    def __init__(
        self, instance: jaxsched.Instance, objectives: list[str], horizon: int = _HORIZON
    ) -> None:
        self.instance, self.model, self.horizon = instance, cp_model.CpModel(), horizon
        self.stretches = {
            m.name: open_stretches(m, horizon) for m in instance.machines if m.has_calendar
        }
        self.terms = defaultdict(list)
        self.steps = [
            self._step(job, batch, number)
            for job in instance.jobs
            for batch in range(job.batches)
            for number in range(len(job.operations))
        ]
        ready = [self._ready(step, self.steps[i - 1]) for i, step in enumerate(self.steps)]
        free = [self._time() for _ in self.steps]
        loads = [self._sequence(machine, free) for machine in instance.machines]
        for step, *limits in zip(self.steps, ready, free, strict=True):
            if "total_earliness" in objectives:
                self.model.add_max_equality(step.start, limits)
            for limit in limits:
                self.model.add(step.start >= limit)
            self._wait(step)
        self._set_goals(self._totals(loads), objectives)

    def _step(self, job: jaxsched.Job, batch: int, number: int) -> _Step:
        times = job.operations[number].times
        on = {name: self.model.new_bool_var("") for name in times}
        worked = {name: self._time() for name in times if name in self.stretches}
        step = _Step(job, batch, number, self._time(), self._time(), on, worked)
        self.model.add_exactly_one(on.values())
        end = step.start + step.size * sum(times[m] * on[m] for m in on)
        self.model.add(step.end >= end)
        self.model.add(step.end == end).only_enforce_if([~on[name] for name in worked])
        for name in worked:
            self._within_hours(step, name)
        return step

    def _within_hours(self, step: _Step, name: str) -> None:
        """The step starts in one open stretch, and ends in the same unless it may pause."""
        model, before, firsts, lasts = self.model, 0, [], []
        begin, duration = step.worked[name], step.size * step.operation.times[name]
        for opens, closes in self.stretches[name]:
            first = last = model.new_bool_var("")
            if self.instance.may_pause(step.operation):
                last = model.new_bool_var("")
            model.add_linear_constraint(step.start, opens, closes - 1).only_enforce_if(first)
            model.add(begin == before + step.start - opens).only_enforce_if(first)
            model.add_linear_constraint(step.end, opens + 1, closes).only_enforce_if(last)
            model.add(begin + duration == before + step.end - opens).only_enforce_if(last)
            before, firsts, lasts = before + closes - opens, [*firsts, first], [*lasts, last]
        model.add(begin <= max(before - duration, 0))
        model.add(sum(firsts) == step.on[name])
        model.add(sum(lasts) == step.on[name])

    def _wait(self, step: _Step) -> None:
        self.model.add(step.start >= step.operation.release)
        if step.job.deadline is not None:
            self.model.add(step.end <= step.job.deadline)
        for wait, other in itertools.product(step.operation.after, self.steps):
            number = wait.operation or len(other.job.operations)
            if (other.job.name, other.number + 1) == (wait.job, number):
                self.model.add(step.start >= other.end + wait.lag)

    def _ready(self, step: _Step, previous: _Step) -> cp_model.LinearExprT:
        if not step.number:
            return step.job.release
        shop, transport = self.instance, 0
        cell = {machine.name: machine.cell for machine in shop.machines}
        ways = {way: self.model.new_bool_var("") for way in itertools.product(previous.on, step.on)}
        for side, one in enumerate((previous, step)):
            for name, on in one.on.items():
                self.model.add(on == sum(used for way, used in ways.items() if way[side] == name))
        for (a, b), used in ways.items():
            between_cells = _entry(shop.cell_transport, cell[a], cell[b])
            transport += used * (_entry(shop.transport, a, b) + between_cells)
            self.terms["travel_distance"].append(used * step.size * _entry(shop.distance, a, b))
        self.terms["total_transport"].append(transport)
        return previous.end + transport + step.operation.lag

    def _sequence(self, machine: jaxsched.Machine, free: list) -> cp_model.LinearExprT:
        """A tour of the machine's operations, from and to node 0. Gives the machine's load."""
        model, name = self.model, machine.name
        own = {i + 1: step for i, step in enumerate(self.steps) if name in step.on}
        table = self.instance.family_setup if machine.family_setup is None else machine.family_setup
        last_end, setups, load, intervals = self._time(), 0, 0, []
        arcs = [(0, 0, unused := model.new_bool_var(""))]
        model.add(last_end == 0).only_enforce_if(unused)
        for node, step in own.items():
            on, duration = step.on[name], step.size * step.operation.times[name]
            load += on * duration
            begin = step.worked.get(name, step.start)
            intervals.append(model.new_optional_fixed_size_interval_var(begin, duration, on, ""))
            arcs += [(node, node, ~on), (node, 0, is_last := model.new_bool_var(""))]
            model.add_implication(on, ~unused)
            model.add(last_end == step.end).only_enforce_if(is_last)
            model.add(last_end >= step.end).only_enforce_if(on)
            for source, before in [(0, None), *own.items()]:
                if source == node:
                    continue
                setup = 0 if before and step.follows(before) else step.operation.setups.get(name, 0)
                if before:
                    families = (s.operation.family or s.job.family for s in (before, step))
                    setup += _entry(table, *families)
                arcs.append((source, node, is_next := model.new_bool_var("")))
                set_up = setup + (before.end if before else 0)
                if name in step.worked:
                    done = (
                        before and before.worked[name] + before.size * before.operation.times[name]
                    )
                    model.add(begin >= setup + (done if before else 0)).only_enforce_if(is_next)
                else:
                    model.add(free[node - 1] == set_up).only_enforce_if(is_next)
                setups += setup * is_next
        model.add_circuit(arcs)
        model.add_no_overlap(intervals)
        model.add(last_end >= load + setups)
        if name in self.stretches:
            model.add(
                load + setups <= sum(closes - opens for opens, closes in self.stretches[name])
            )
        self.terms["total_setup"].append(setups)
        self.terms["idle_time"].append(last_end - load - setups)
        self.terms["energy"].append(machine.power * load)
        self.terms["cost"].append(machine.cost_rate * load)
        return load

    def _totals(self, loads: list) -> dict:
        rates = self.instance.rates
        for job in self.instance.jobs:
            done = self._largest([step.end for step in self.steps if step.job is job])
            self.terms["total_flow_time"].append(done - job.release)
            if job.due is not None and not self.stretches:
                self.terms["total_tardiness"].append(
                    job.weight * self._largest([done - job.due, 0])
                )
                self.terms["total_earliness"].append(
                    job.weight * self._largest([job.due - done, 0])
                )
        sums = {name: sum(self.terms[name]) for name in OBJECTIVES}
        sums["energy"] = sums["energy"] + rates.transport_power * sums["total_transport"]
        handling = rates.handling_cost * len(self.steps)
        sums["cost"] = sums["cost"] + rates.setup_cost * sums["total_setup"] + handling
        sums["makespan"] = self._largest([step.end for step in self.steps])
        return sums | {"total_workload": sum(loads), "max_workload": self._largest(loads)}

    def _fix(self, model: cp_model.CpModel, solution: jaxsched.Solution) -> None:
        steps = {(s.job.name, s.batch + 1, s.number + 1): s for s in self.steps}
        for job, batch, number, machine, start, _ in solution.schedule:
            model.add(steps[job, batch, number].start == start)
            model.add(steps[job, batch, number].on[machine] == 1)


def completed_front(
    known: jaxsched.Result, seconds: float, model: type = _Shop
) -> tuple[list[list[int]], bool]:
    """The front that CP-SAT makes of a `known` one, and whether it proved it whole in time.

    It confirms each known point, and then seeks schedules that no point covers until none is left.
    """
    shop = model(known.instance, list(known.objectives))
    for solution in known.front:
        shop.confirm(solution)
    points = [list(solution.objectives) for solution in known.front]
    for point in points:
        shop.exclude(point)
    shop.model.minimize(sum(shop.goals))
    deadline = time.perf_counter() + seconds
    while True:
        solver = cp_model.CpSolver()
        solver.parameters.max_time_in_seconds = max(deadline - time.perf_counter(), 0.01)
        solver.parameters.num_workers = WORKERS
        status = solver.solve(shop.model)
        if status in (cp_model.OPTIMAL, cp_model.FEASIBLE):
            points.append([solver.value(goal) for goal in shop.goals])
            shop.exclude(points[-1])
        if status != cp_model.OPTIMAL:
            front = moocore.filter_dominated(np.array(points)).astype(int).tolist()
            return sorted(front), status == cp_model.INFEASIBLE


def least_makespan(known: jaxsched.Result, seconds: float) -> tuple[int, bool]:
    """CP-SAT's least makespan up to a `known` one, which it confirms, and whether it is proved."""
    (solution,) = known.front
    shop = _Shop(known.instance, ["makespan"], int(solution.objectives[0]))
    shop.confirm(solution)
    shop = _Shop(known.instance, ["makespan"], shop.horizon - 1)
    shop.model.minimize(shop.goals[0])
    solver = cp_model.CpSolver()
    solver.parameters.max_time_in_seconds, solver.parameters.num_workers = seconds, WORKERS
    status = solver.solve(shop.model)
    is_better = status in (cp_model.OPTIMAL, cp_model.FEASIBLE)
    least = solver.value(shop.goals[0]) if is_better else solution.objectives[0]
    return int(least), status in (cp_model.OPTIMAL, cp_model.INFEASIBLE)
