"""PyJobShop on one objective of a shop without setups, transport, vehicles or lots.

    python -m benchmarks.peers.pyjobshop_run SHOP.json OBJECTIVE SECONDS SEED GROUP

Prints the seconds and the value of every schedule that it finds. Its clock starts when the
model is built, so imports and up to 30 s of modelling cost it nothing.
"""

import itertools
import math
import signal
import sys
from dataclasses import replace
from operator import sub

import pyjobshop
from ortools.sat.python import cp_model
from pyjobshop.solvers.ortools.CPModel import CPModel

import jaxsched
from benchmarks.peers.cp_sat import WORKERS, open_stretches

_MODELLING_SECONDS, _HANDOVER_SECONDS = 30, 3


def _horizon(instance: jaxsched.Instance) -> int:
    """PyJobShop has no repeating shifts, so they are written out as breaks up to this time."""
    work = [sum(min(s.times.values()) for s in job.operations) for job in instance.flexible_jobs]
    return 3 * max(*work, sum(work) // len(instance.machines))


def _breaks(machine: jaxsched.Machine, horizon: int) -> list[tuple[int, int]]:
    edges = [0, *itertools.chain(*open_stretches(machine, horizon)), horizon]
    return [(a, b) for a, b in zip(edges[::2], edges[1::2], strict=True) if a < b]


def _with_mean_times(fuzzy: jaxsched.Instance) -> jaxsched.Instance:
    """Under the ranking maximum, this shop's makespan is four times the expected one."""

    def mean(step: jaxsched.Operation) -> jaxsched.Operation:
        return jaxsched.Operation(
            {m: a + 2 * b + c for m, (a, b, c) in step.scenario_times.items()}
        )

    jobs = [replace(job, operations=list(map(mean, job.operations))) for job in fuzzy.flexible_jobs]
    return jaxsched.Instance(fuzzy.machines, jobs)


def _flow_model(instance: jaxsched.Instance) -> pyjobshop.Model:
    model, width = pyjobshop.Model(), len(instance.machines)
    lines = [[model.add_machine() for _ in range(width)] for _ in range(instance.factories)]
    for job in instance.flow_jobs:
        owner = model.add_job(job.weight, job.release, due_date=job.due)
        blocks = [instance.buffers == "blocking" and stage < width - 1 for stage in range(width)]
        tasks = [model.add_task(owner, allow_idle=may_idle) for may_idle in blocks]
        for line in lines:
            modes = list(map(model.add_mode, tasks, line, job.times))
            for mode, following in itertools.pairwise(modes if len(lines) > 1 else []):
                model.add_mode_dependency(mode, [following])
        is_loose = instance.buffers == "unlimited"
        for pair in itertools.pairwise(tasks):
            (model.add_end_before_start if is_loose else model.add_end_at_start)(*pair)
    # Without buffers no job can overtake another, and the model is far smaller for not saying so.
    for line in lines if instance.buffers == "unlimited" else ():
        for pair in itertools.pairwise(line):
            model.add_same_sequence(*pair)
    return model


def _tour_model(instance: jaxsched.Instance) -> pyjobshop.Model:
    """Without waiting, the makespan is a tour's length: the delays between the jobs' starts."""
    model, jobs = pyjobshop.Model(), instance.flow_jobs
    machine = model.add_machine()
    first, last, *tasks = (model.add_task() for _ in range(len(jobs) + 2))
    for task in (first, last, *tasks):
        model.add_mode(task, machine, 1)
    edges = [[0, *itertools.accumulate(job.times)] for job in jobs]
    for task, own in zip(tasks, edges, strict=True):
        model.add_end_before_start(first, task)
        model.add_end_before_start(task, last)
        model.add_setup_time(machine, task, last, own[-1])
        for following, its in zip(tasks, edges, strict=True):
            if following is not task:
                model.add_setup_time(machine, task, following, max(map(sub, own[1:], its)))
    model.set_objective(weight_total_setup_time=1)
    return model


def _stage_model(instance: jaxsched.Instance) -> pyjobshop.Model:
    """A stage of like machines is one resource, which spares CP-SAT the choice among them."""
    model, jobs = pyjobshop.Model(), instance.flexible_jobs
    stages = [model.add_renewable(len(step.times)) for step in jobs[0].operations]
    for job in jobs:
        owner = model.add_job(job.weight, job.release, due_date=job.due)
        tasks = [model.add_task(owner) for _ in stages]
        for task, stage, step in zip(tasks, stages, job.operations, strict=True):
            model.add_mode(task, stage, min(step.times.values()), 1)
        for pair in itertools.pairwise(tasks):
            model.add_end_before_start(*pair)
    return model


def model_of(instance: jaxsched.Instance, objective: str, group: str) -> pyjobshop.Model:
    """`group` is the kind of shop in `benchmarks.shops`. Two kinds have better models."""
    if (group, objective) == ("no-wait", "makespan"):
        return _tour_model(instance)
    if group == "hybrid":
        model = _stage_model(instance)
    elif instance.shop == "flow":
        model = _flow_model(instance)
    else:
        model = _flexible_model(instance)
    model.set_objective(**{f"weight_{objective}": 1})
    return model


def _flexible_model(instance: jaxsched.Instance) -> pyjobshop.Model:
    model, tasks = pyjobshop.Model(), {}
    horizon = _horizon(instance) if any(m.has_calendar for m in instance.machines) else 0
    machines = {m.name: model.add_machine(_breaks(m, horizon)) for m in instance.machines}
    limit = {"latest_end": horizon} if horizon else {}
    pools = {one.name: model.add_renewable(one.capacity) for one in instance.resources}
    # A resource of one unit is a machine, for which CP-SAT has stronger propagators.
    singles = {one.name: model.add_machine() for one in instance.resources if one.capacity == 1}
    factory = {machine.name: machine.factory for machine in instance.machines}
    for job in instance.flexible_jobs:
        owner, route = model.add_job(job.weight, job.release, due_date=job.due), job.operations
        tasks[job.name] = [
            model.add_task(owner, allow_breaks=instance.may_pause(step), **limit) for step in route
        ]
        earlier = []
        for task, step in zip(tasks[job.name], route, strict=True):
            modes = []
            for number, (name, duration) in enumerate(step.timed):
                uses = step.uses_in(number if step.modes else None)
                held = [machines[name], *(singles.get(one, pools[one]) for one in uses)]
                demands = [0, *(int(one not in singles) for one in uses)]
                modes.append((factory[name], model.add_mode(task, held, duration, demands)))
            for place, mode in earlier:
                if place is not None:
                    model.add_mode_dependency(mode, [one for at, one in modes if at == place])
            earlier = modes
        for pair in itertools.pairwise(tasks[job.name]):
            model.add_end_before_start(*pair)
    for job in instance.flexible_jobs:
        for task, step in zip(tasks[job.name], job.operations, strict=True):
            for wait in step.after:
                before = tasks[wait.job][(wait.operation or 0) - 1]
                model.add_end_before_start(before, task, wait.lag)
    return model


class _Printer(cp_model.CpSolverSolutionCallback):
    def __init__(self, unit: int) -> None:
        super().__init__()
        self._unit = unit

    def on_solution_callback(self) -> None:
        print(self.wall_time, self.objective_value / self._unit, flush=True)


def main() -> None:
    file, objective, seconds, seed, group = sys.argv[1:]
    signal.alarm(_MODELLING_SECONDS)
    shop, unit = jaxsched.load(file), 1
    if shop.fuzzy_maximum == "ranking":
        shop, unit, objective = _with_mean_times(shop), 4, objective.removeprefix("expected_")
    model = CPModel(model_of(shop, objective, group).data()).model
    solver = cp_model.CpSolver()
    solver.parameters.max_time_in_seconds = float(seconds)
    solver.parameters.num_workers, solver.parameters.random_seed = WORKERS, int(seed)
    # On a large model CP-SAT overruns its limit by minutes.
    signal.alarm(math.ceil(float(seconds)) + _HANDOVER_SECONDS)
    solver.solve(model, _Printer(unit))


if __name__ == "__main__":
    main()
