"""CP-SAT on shops without setups or transport, on every core."""

import itertools
import time

import moocore
import numpy as np
from ortools.sat.python import cp_model

import jaxsched
from jaxsched.cores import core_count

# With few workers CP-SAT leaves out the neighbourhood searches that find its good schedules.
WORKERS = max(core_count(), 8)


def open_stretches(machine: jaxsched.Machine, horizon: int) -> list[tuple[int, int]]:
    """When a machine with whole times is open, found by trying every moment."""

    def is_open(moment: int) -> bool:
        shifts = machine.shifts
        on_shift = not shifts or any((moment - a) % shifts.period < b - a for a, b in shifts.open)
        return on_shift and not any(a <= moment < b for a, b in machine.breaks)

    runs = (list(run) for is_so, run in itertools.groupby(range(horizon), is_open) if is_so)
    return [(run[0], run[-1] + 1) for run in runs]


def _three_objectives(instance: jaxsched.Instance) -> tuple[cp_model.CpModel, list]:
    model = cp_model.CpModel()
    steps = [step for job in instance.flexible_jobs for step in job.operations]
    horizon = sum(max(step.times.values()) for step in steps)
    goals = makespan, total, largest = [model.new_int_var(0, horizon, "") for _ in range(3)]
    intervals = {machine.name: [] for machine in instance.machines}
    loads = dict.fromkeys(intervals, 0)
    for job in instance.flexible_jobs:
        before = 0
        for step in job.operations:
            start, end = (model.new_int_var(0, horizon, "") for _ in range(2))
            lengths = cp_model.Domain.from_values(sorted(set(step.times.values())))
            length = model.new_int_var_from_domain(lengths, "")
            model.new_interval_var(start, length, end, "")
            chosen = {name: model.new_bool_var("") for name in step.times}
            model.add_exactly_one(chosen.values())
            model.add(length == sum(step.times[name] * on for name, on in chosen.items()))
            for name, on in chosen.items():
                size = step.times[name]
                intervals[name].append(
                    model.new_optional_fixed_size_interval_var(start, size, on, "")
                )
                loads[name] += size * on
            model.add(start >= before)
            before = end
        model.add(makespan >= before)
    for name in intervals:
        model.add_no_overlap(intervals[name])
    model.add(total == sum(loads.values()))
    model.add_max_equality(largest, list(loads.values()))
    model.add(makespan >= largest)
    return model, goals


class _Collector(cp_model.CpSolverSolutionCallback):
    def __init__(self, goals: list) -> None:
        super().__init__()
        self.goals, self.points = goals, []

    def on_solution_callback(self) -> None:
        self.points.append([self.value(goal) for goal in self.goals])


def swept_front(instance: jaxsched.Instance, seconds: float, seed: int) -> np.ndarray:
    """A front of makespan, total and largest workload, by a sweep of bounds.

    The first solve seeks the least makespan. Each later one must beat every point so far in
    some objective, and starts from the last schedule. Every schedule met on the way counts.
    """
    deadline = time.perf_counter() + seconds
    model, goals = _three_objectives(instance)
    collector, share, excluded = _Collector(goals), 1 / 3, 0
    weights = [(20, 1, 1), (1, 20, 1), (1, 1, 20), (4, 1, 2)]
    for turn in range(10**6):
        left = deadline - time.perf_counter()
        if left <= 0:
            break
        model.minimize(sum(w * goal for w, goal in zip(weights[min(turn, 3)], goals, strict=True)))
        solver = cp_model.CpSolver()
        solver.parameters.max_time_in_seconds = min(left, share * seconds)
        solver.parameters.num_workers, solver.parameters.random_seed = WORKERS, seed + turn
        status, share = solver.solve(model, collector), 1 / 8
        if status == cp_model.INFEASIBLE:
            break
        if status == cp_model.UNKNOWN:
            continue
        model.clear_hints()
        for index, value in enumerate(solver.response_proto.solution):
            model.add_hint(model.get_int_var_from_proto_index(index), value)
        if turn >= 2:
            for point in moocore.filter_dominated(
                np.array(collector.points[excluded:] or collector.points)
            ):
                better = [model.new_bool_var("") for _ in goals]
                for goal, bound, holds in zip(goals, point, better, strict=True):
                    model.add(goal < int(bound)).only_enforce_if(holds)
                model.add_bool_or(better)
            excluded = len(collector.points)
    return moocore.filter_dominated(np.array(collector.points, float).reshape(-1, 3))
