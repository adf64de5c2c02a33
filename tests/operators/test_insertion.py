import dataclasses
import random

import numpy as np
import pytest

from jaxsched import Problem, operators
from jaxsched.check import reference
from jaxsched.check.checker import objective_values
from tests.shops import flow_shop

JOBS = 6
SUMS = ["total_flow_time", "total_tardiness", "total_earliness"]
ALL = ["makespan", *SUMS, "idle_time", "total_workload", "max_workload"]


def plain_values(instance, order, names):
    """The values of a shop that has only the jobs of `order`."""
    part = dataclasses.replace(instance, jobs=[instance.jobs[job] for job in order])
    values = objective_values(part, reference.decode(part, range(len(order))), names)
    return [float(value) for value in values]


def cases(seed):
    draw = random.Random(seed)
    count = [1, 2, 3, 4, 5, JOBS, JOBS, JOBS]
    orders = [draw.sample(range(JOBS), JOBS) for _ in count]
    return np.int32(orders), np.int32([draw.randrange(n) for n in count]), np.int32(count)


def moved(order, source, place):
    order = list(order)
    order.insert(place, order.pop(source))
    return order


@pytest.mark.parametrize("names", [["makespan"], ALL], ids=["heads-and-tails", "all"])
@pytest.mark.optimised
def test_every_place_has_the_plain_decoders_values(form, names):
    for seed in range(6):
        instance, rows = flow_shop(seed, jobs=JOBS, step=0.1), cases(seed)
        if seed % 2:  # Releases so late that the longest path starts at one.
            late = [
                dataclasses.replace(job, release=round(9 * job.release)) for job in instance.jobs
            ]
            instance = dataclasses.replace(instance, jobs=late)
        values = np.asarray(operators.insertion_values(Problem(instance, names), *rows))
        for found, order, source, count in zip(values, *rows, strict=True):
            orders = [moved(order[:count], source, place) for place in range(count)]
            assert found[:count].tolist() == [plain_values(instance, o, names) for o in orders]
            assert np.isposinf(found[count:]).all()


def test_a_users_objective_sees_the_waiting_jobs_last():
    instance, rows = flow_shop(0, jobs=JOBS), cases(0)
    problem = Problem(instance, lambda schedule: schedule.completion.max())
    values = np.asarray(operators.insertion_values(problem, *rows))
    for found, order, source, count in zip(values, *rows, strict=True):
        orders = [moved(order, source, place) for place in range(count)]
        assert found[:count].tolist() == [plain_values(instance, o, ["makespan"]) for o in orders]
