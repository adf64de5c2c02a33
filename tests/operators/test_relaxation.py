import jax
import numpy as np
import pytest

from jaxsched import Problem, accelerator_forms, operators
from jaxsched.algorithms import Algorithm, create
from jaxsched.decode import chromosomes
from jaxsched.device.random import fast_key
from jaxsched.model.errors import InputError
from jaxsched.operators.starts import relaxation
from tests.shops import flexible_shop, flow_shop

NAMES = ["total_workload", "max_workload", "total_transport", "travel_distance", "energy", "cost"]
COUNT = 12


@pytest.fixture(scope="module")
def problem():
    return Problem(flexible_shop(0, jobs=10, machines=4, steps=4), NAMES, timing="semi-active")


def test_each_objectives_own_start_beats_random_chromosomes(problem):
    starts = operators.gradient_starts(fast_key(0), problem, COUNT)
    chromosomes.check(problem.tables, starts)
    values = np.asarray(problem.evaluate(starts))
    randoms = np.asarray(problem.evaluate(problem.sample(fast_key(1), COUNT)))
    assert (values.diagonal() < randoms.min(axis=0)).all()
    assert len(np.unique(values, axis=0)) >= len(NAMES)


def test_a_users_starts_come_before_those_by_gradient(problem, monkeypatch):
    key, population = fast_key(0), problem.sample(fast_key(1), COUNT)
    own, descended = population.take(slice(2)), operators.gradient_starts(key, problem, COUNT)
    # Only the order of the rows matters here, so neither descent nor archive is compiled anew.
    monkeypatch.setattr(operators, "gradient_starts", lambda *_: descended)
    first_state = Algorithm(gradient_starts=COUNT, archive_size=4).first_state
    with problem.precision():
        first = jax.jit(lambda: first_state(key, problem, population, own).population)()
    wanted = own.join(descended).take(slice(COUNT))
    assert np.array_equal(first, wanted)


def test_a_gpu_gets_the_same_slopes_from_sums_in_a_fixed_order(problem):
    def slopes(problem):
        shop = relaxation._by_machine(problem)
        chances = shop.eligible / shop.eligible.sum(axis=1, keepdims=True)
        return jax.value_and_grad(lambda c: relaxation._relaxed(problem, shop, c, 4.0).sum())(
            chances
        )

    problem = Problem(problem.instance, ["makespan", "total_transport"])
    with problem.precision():
        with accelerator_forms():
            program, on_gpu = str(jax.make_jaxpr(slopes)(problem)), jax.jit(slopes)(problem)
        on_cpu = jax.jit(slopes)(problem)
    assert "scatter" not in program and "dot_general" not in program
    for ours, theirs in zip(on_gpu, on_cpu, strict=True):
        np.testing.assert_allclose(ours, theirs, rtol=1e-4)


def test_a_flow_shop_is_refused():
    problem = Problem(flow_shop(0))
    with pytest.raises(InputError, match=r"nsga2, gradient_starts: .* flow shop"):
        create("nsga2", gradient_starts=4).fitted(problem)
    with pytest.raises(InputError, match="needs a flexible shop"):
        operators.gradient_starts(fast_key(0), problem, 4)
