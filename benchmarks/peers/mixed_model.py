"""CP-SAT's model of a small shop with modes, resources, vehicles, factories and a tariff.

Numbers must be whole, and times positive. Any operation may be delayed, so without `waiting` the
model suits only objectives that no delay improves. There are no setups, lots or calendars.
"""

import itertools
from collections import defaultdict
from typing import NamedTuple

from ortools.sat.python import cp_model

import jaxsched
from benchmarks.peers.exact_front import ShopModel


class _Step(NamedTuple):
    job: jaxsched.Job
    number: int
    start: cp_model.IntVar
    end: cp_model.IntVar
    modes: list[cp_model.IntVar]
    place: cp_model.IntVar
    """0 is the station, and machine m is m + 1."""


class _Trip(NamedTuple):
    source: cp_model.IntVar
    target: cp_model.IntVar
    start: cp_model.IntVar
    end: cp_model.IntVar
    is_made: cp_model.IntVar


class MixedModel(ShopModel):
    def __init__(self, instance: jaxsched.Instance, objectives: list[str]) -> None:
        self.instance, self.model = instance, cp_model.CpModel()
        self.horizon = max(job.deadline for job in instance.jobs)
        self.places = {machine.name: m + 1 for m, machine in enumerate(instance.machines)}
        self.terms, self.held = defaultdict(list), defaultdict(list)
        self.steps: list[_Step] = []
        for job in instance.jobs:
            self._add_job(job)
        for machine in instance.machines:
            self.model.add_no_overlap(self.held[machine.name])
        for pool in instance.resources:
            held = self.held[pool.name]
            self.model.add_cumulative(held, [1] * len(held), pool.capacity)
        if instance.vehicles:
            self._add_vehicles()
        totals = {name: sum(self.terms[name]) for name in objectives}
        totals["makespan"] = self._largest([step.end for step in self.steps])
        self._set_goals(totals, objectives)

    def _add_job(self, job: jaxsched.Job) -> None:
        model, ready = self.model, job.release
        homes = {machine.factory: model.new_bool_var("") for machine in self.instance.machines}
        model.add_exactly_one(homes.values())
        for number, operation in enumerate(job.operations):
            chosen = [model.new_bool_var("") for _ in operation.modes]
            place = model.new_int_var(1, len(self.places), "")
            step = _Step(job, number, self._time(), self._time(), chosen, place)
            model.add_exactly_one(chosen)
            model.add(step.start >= ready)
            for index, mode in enumerate(operation.modes):
                machine = self.instance.machines[self.places[mode.machine] - 1]
                model.add_implication(chosen[index], homes[machine.factory])
                self._add_mode(step, index, machine)
            self.steps.append(step)
            ready = step.end
        model.add(ready <= job.deadline)
        self.terms["total_flow_time"].append(ready - job.release)
        self.terms["total_tardiness"].append(job.weight * self._largest([ready - job.due, 0]))
        self.terms["total_earliness"].append(job.weight * self._largest([job.due - ready, 0]))

    def _add_mode(self, step: _Step, index: int, machine: jaxsched.Machine) -> None:
        model, operation = self.model, step.job.operations[step.number]
        time, uses, is_on = operation.modes[index].time, operation.uses_in(index), step.modes[index]
        model.add(step.place == self.places[machine.name]).only_enforce_if(is_on)
        interval = model.new_optional_interval_var(step.start, time, step.end, is_on, "")
        for name in (machine.name, *uses):
            self.held[name].append(interval)
        wages = sum(pool.cost_rate for pool in self.instance.resources if pool.name in uses)
        self.terms["total_workload"].append(time * is_on)
        self.terms["cost"].append((machine.cost_rate + wages) * time * is_on)
        if tariff := self.instance.tariff:
            ticks = range(self.horizon + time + 1)
            prices = [tariff.prices[tick // tariff.step % len(tariff.prices)] for tick in ticks]
            by_start = [sum(prices[start : start + time]) for start in range(self.horizon + 1)]
            paid = model.new_int_var(0, max(by_start), "")
            model.add(paid == self._entry(by_start, step.start)).only_enforce_if(is_on)
            model.add(paid == 0).only_enforce_if(~is_on)
            model.add(paid >= min(by_start) * is_on)
            self.terms["energy_cost"].append(machine.power * paid)

    def _entry(self, table: list[int], index: cp_model.LinearExprT) -> cp_model.IntVar:
        entry = self.model.new_int_var(min(table), max(table), "")
        self.model.add_element(index, table, entry)
        return entry

    def _travel(self, source: cp_model.LinearExprT, target: cp_model.IntVar) -> cp_model.IntVar:
        names, table = [self.instance.vehicles.station, *self.places], self.instance.transport
        times = [table.get(a, {}).get(b, 0) for a, b in itertools.product(names, names)]
        return self._entry(times, source * len(names) + target)

    def _add_vehicles(self) -> None:
        """Each vehicle's trips are a tour from node 0."""
        model, trips, arcs = self.model, [], []
        for before, step in zip([None, *self.steps], self.steps, strict=False):
            source = before.place if step.number else model.new_constant(0)
            trip = _Trip(source, step.place, self._time(), self._time(), model.new_bool_var(""))
            model.add(source != step.place).only_enforce_if(trip.is_made)
            model.add(source == step.place).only_enforce_if(~trip.is_made)
            model.add(trip.start >= (before.end if step.number else step.job.release))
            model.add(trip.end == trip.start + self._travel(source, step.place))
            model.add(step.start >= trip.end)
            trips.append(trip)
        firsts = [model.new_bool_var("") for _ in trips]
        model.add(sum(firsts) <= self.instance.vehicles.count)
        for node, trip in enumerate(trips, 1):
            empty = self._time()
            model.add(empty == 0).only_enforce_if(~trip.is_made)
            arcs += [(node, node, ~trip.is_made), (node, 0, model.new_bool_var(""))]
            for source, last in enumerate([None, *trips]):
                if source != node:
                    is_next = model.new_bool_var("") if last else firsts[node - 1]
                    way = self._travel(last.target if last else 0, trip.source)
                    model.add(empty == way).only_enforce_if(is_next)
                    model.add(trip.start >= (last.end if last else 0) + way).only_enforce_if(
                        is_next
                    )
                    arcs.append((source, node, is_next))
            self.terms["empty_travel"].append(empty)
        model.add_multiple_circuit(arcs)

    def _fix(self, model: cp_model.CpModel, solution: jaxsched.Solution) -> None:
        steps = {(step.job.name, step.number + 1): step for step in self.steps}
        for task in solution.schedule:
            step = steps[task.job, task.operation]
            model.add(step.start == task.start)
            model.add(step.modes[task.details["mode"] - 1] == 1)
        # The trips are left open, so only their value can be confirmed.
        for goal, value in zip(self.goals, solution.objectives, strict=True):
            if goal.name == "empty_travel":
                model.add(goal == value)
