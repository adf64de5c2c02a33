"""Run by `test_devices` in a process that has three CPU devices."""

import jax
import numpy as np
import pytest
from jax._src import xla_bridge

import jaxsched
from examples.learning import lessons
from jaxsched.algorithms import NSGA2, Budget, generational
from jaxsched.device.callback import on_host
from jaxsched.device.exchange import take_joined
from jaxsched.device.mesh import dividing, sharing_rows
from jaxsched.run.engine import Engine
from jaxsched.run.generations import Chunk
from jaxsched.run.request import Request
from tests.run import test_variants
from tests.run.cheap import problem, solve, sweep


def rows_cross_devices():
    parts = [np.arange(14).reshape(7, 2), 14 + np.arange(60).reshape(30, 2)]
    random = np.random.default_rng(0)
    with sharing_rows(jax.devices()), dividing(True):
        traced = jax.jit(take_joined).trace(parts, np.zeros(50, np.int32))
    take = traced.lower().compile()
    for rows in (random.integers(37, size=50), np.full(50, 36), np.arange(50) % 37):
        assert np.array_equal(take(parts, np.int32(rows)), np.concatenate(parts)[rows])


def a_divided_population_gives_the_same_front():
    generational.BULK_GENES = generational._CHUNK_GENES = 1
    request, runs = Request(NSGA2(population_size=69, archive_size=8), problem(), 0, Budget()), []
    for used in (jax.devices()[:1], jax.devices()):
        with sharing_rows(used):
            engine = Engine([request], 2**40, alone=False)
            runs.append(engine.advance(engine.begin(), Chunk(*np.int32([6, 2**30, 2**30]))))
    assert jax.tree.all(jax.tree.map(np.array_equal, *runs))
    shards = runs[1].state.population.sequence.addressable_shards
    assert [shard.data.shape for shard in shards] == [(23, 9)] * 3


def callbacks_work_though_the_cpu_was_left_out():
    """As under `JAX_PLATFORMS=cuda`, the only back end is not called "cpu"."""
    jax.devices()
    xla_bridge._backends["card"] = xla_bridge._backends.pop("cpu")
    with pytest.raises(RuntimeError):
        jax.devices("cpu")
    negative = jax.jit(lambda x: on_host(np.negative, lambda: x, x))
    assert negative(np.int32(3)) == -3
    xla_bridge._backends["cpu"] = xla_bridge._backends.pop("card")
    jax.clear_caches()


def a_users_variant_objective_and_algorithm_give_the_same_front(folder):
    keys = {"objectives": ["makespan", lessons], "variant": test_variants.variant()}
    spec = {"instances": [test_variants.SHOP], "algorithms": test_variants.Resampling, **keys}
    shared = test_variants.solve(generations=3, devices=3, **keys)
    study = jaxsched.sweep(spec, folder, summary=False, seeds=[0, 1], generations=3)
    batched = next(study.results())
    assert batched.device == "3 x cpu" and not batched.warnings and "warning" not in study.runs[0]
    assert (
        shared.front == batched.front == test_variants.solve(generations=3, devices=1, **keys).front
    )


def main(folder):
    callbacks_work_though_the_cpu_was_left_out()
    with sharing_rows(jax.devices()):
        shop = problem()
        rows = jax.eval_shape(lambda: shop.sample(jax.random.key(0), 7))
        program = jax.jit(jaxsched.Problem.evaluate).lower(shop, rows).as_text()
    assert "tensor<3x9xi32>" in program, "each device decodes a third of the padded rows"
    rows_cross_devices()
    a_divided_population_gives_the_same_front()
    a_users_variant_objective_and_algorithm_give_the_same_front(f"{folder}/own")
    result = solve(generations=40, devices="all", checkpoint=f"{folder}/run.npz")
    result.save(f"{folder}/shared.json")
    sweep(f"{folder}/sweep", seeds="0-3", rate=[0.3, 0.9], stagnation=6)
