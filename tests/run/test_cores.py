"""A large generation, shared among cores, is the one that a single core makes."""

import jax
import numpy as np
import pytest

from jaxsched import Problem
from jaxsched.algorithms import NSGA2, Budget
from jaxsched.decode import chromosomes
from jaxsched.run import cores
from jaxsched.run.generations import Chunk
from jaxsched.run.job import Job
from jaxsched.run.programs import Programs
from tests.shops import flexible_shop


@pytest.fixture
def job(monkeypatch):
    """67 chromosomes count as large: four litters of 18, with five children to spare."""
    problem = Problem(flexible_shop(0, plain=True), ["makespan", "total_workload"], "semi-active")
    for module in ("algorithms.generational", "run.cores"):
        monkeypatch.setattr(f"jaxsched.{module}.BULK_GENES", 1)
    monkeypatch.setattr("jaxsched.algorithms.generational._LITTER_GENES", 1)
    monkeypatch.setattr("jaxsched.run.programs.core_count", lambda: 3)
    return Job(NSGA2(population_size=67, archive_size=5), problem, 0, Budget())


def test_parts_are_whole_litters(job):
    class OwnStep(NSGA2):
        def step(self, key, problem, state):
            return state

    assert job.algorithm.litters(job.problem) == (4, 18)
    assert [cores.part_count(job, count) for count in (1, 2, 3, 64)] == [1, 2, 2, 4]
    assert cores.part_count(Job(OwnStep(population_size=67), job.problem, 0, Budget()), 2) == 1


def test_shared_generations_equal_whole_ones_and_spare_the_callers_arrays(job):
    shared, whole = (Programs(job, 2**40, alone) for alone in (True, False))
    assert (shared._parts, whole._parts) == (2, 1)
    runs = [[programs.begin()] for programs in (shared, whole)]
    for limits in [(5, 2**30, 2**30), (1, 2**30, 2**30), (9, 135, 2**30), (4, 2**30, 2**30)]:
        for programs, course in zip((shared, whole), runs, strict=True):
            course.append(programs.advance(course[-1], Chunk(*np.int32(limits))))
    assert [int(run.state.generation) for run in runs[0]] == [0, 5, 6, 9, 13]
    assert jax.tree.all(jax.tree.map(np.array_equal, *runs))

    state = runs[0][-1].state
    assert state.evaluations == 14 * 67
    chromosomes.check(job.problem.tables, state.population)
    assert np.array_equal(job.problem.evaluate(state.population), state.values)

    stale = int(runs[0][-1].stale)
    assert shared.advance(runs[0][-1], Chunk(*np.int32([9, 2**30, stale + 2]))).stale <= stale + 2
