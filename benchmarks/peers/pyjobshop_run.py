"""PyJobShop on one objective of a shop without setups, transport or lots.

    python -m benchmarks.peers.pyjobshop_run SHOP.json OBJECTIVE SECONDS SEED

Prints the seconds and the value of every schedule that it finds. Its clock starts when the
model is built, so imports and up to 30 s of modelling cost it nothing.
"""

import itertools
import math
import signal
import sys

import pyjobshop
from ortools.sat.python import cp_model
from pyjobshop.solvers.ortools.CPModel import CPModel

import jaxsched
from benchmarks.peers.cp_sat import WORKERS

_MODELLING_SECONDS, _HANDOVER_SECONDS = 30, 3


def model_of(instance: jaxsched.Instance, objective: str) -> pyjobshop.Model:
    model = pyjobshop.Model()
    machines = {machine.name: model.add_machine() for machine in instance.machines}
    for job in instance.jobs:
        owner, before = model.add_job(job.weight, job.release, due_date=job.due), None
        if instance.shop == "flow":
            route = [{name: time} for name, time in zip(machines, job.times, strict=True)]
        else:
            route = [operation.times for operation in job.operations]
        for times in route:
            task = model.add_task(owner)
            for name, duration in times.items():
                model.add_mode(task, machines[name], duration)
            if before is not None:
                model.add_end_before_start(before, task)
            before = task
    if instance.shop == "flow":
        for pair in itertools.pairwise(machines.values()):
            model.add_same_sequence(*pair)
    model.set_objective(**{f"weight_{objective}": 1})
    return model


class _Printer(cp_model.CpSolverSolutionCallback):
    def on_solution_callback(self) -> None:
        print(self.wall_time, self.objective_value, flush=True)


def main() -> None:
    file, objective, seconds, seed = sys.argv[1:]
    signal.alarm(_MODELLING_SECONDS)
    model = CPModel(model_of(jaxsched.load(file), objective).data()).model
    solver = cp_model.CpSolver()
    solver.parameters.max_time_in_seconds = float(seconds)
    solver.parameters.num_workers, solver.parameters.random_seed = WORKERS, int(seed)
    # On a large model CP-SAT overruns its limit by minutes.
    signal.alarm(math.ceil(float(seconds)) + _HANDOVER_SECONDS)
    solver.solve(model, _Printer())


if __name__ == "__main__":
    main()
