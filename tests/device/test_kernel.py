import jax
import jax.numpy as jnp
import numpy as np
import pytest
from jax import lax

import jaxsched
from jaxsched.device.kernel import accelerator_forms, kernel
from jaxsched.device.native import native, put, take


@kernel
def histogram(items, weights, *, bins, serial):
    empty = jnp.zeros(bins, weights.dtype)
    if not serial:
        return {"sums": empty.at[items].add(weights), "serial": jnp.array(False)}

    def add(i, sums):
        return put(sums, take(items, i), take(sums, take(items, i)) + take(weights, i))

    sums = native(lambda: lax.fori_loop(0, len(items), add, empty))
    return {"sums": sums, "serial": jnp.array(True)}


ITEMS = np.array([0, 2, 2, 1], np.int32)
WEIGHTS = np.array([1, 2, 3, 4], np.int32)


def test_the_form_follows_the_platform_even_through_a_cached_jit():
    call = jax.jit(lambda: histogram(ITEMS, WEIGHTS, bins=3))
    assert call()["serial"] == (jax.default_backend() == "cpu")
    with accelerator_forms():
        assert not call()["serial"]
        assert call()["sums"].tolist() == [1, 4, 5]
    text = jax.export.export(call, platforms=["cuda"])().mlir_module()
    assert "scatter" in text
    assert "xla_cpu_small_call" not in text


@pytest.mark.optimised
def test_the_evaluators_loop_is_really_compiled_whole():
    """XLA would ignore an attribute that it no longer knew, and only be 30 times slower."""
    problem = jaxsched.Problem(jaxsched.load("kacem-4x5"), timing="semi-active")
    rows = jax.eval_shape(lambda: problem.sample(jax.random.key(0), 8))
    lowered = jax.jit(jaxsched.Problem.evaluate).lower(problem, rows)
    assert 'xla_cpu_small_call = "true"' in lowered.as_text()
    compiled = lowered.compile().as_text()
    entry = compiled[compiled.index("\nENTRY") :]
    assert 'xla_cpu_small_call="true"' in entry and " while(" in compiled
    assert " while(" not in entry, "the loop was inlined, and is interpreted"


@pytest.mark.optimised
def test_nested_vmap_over_any_argument(form):
    inner = jax.vmap(lambda items, w: histogram(items, w, bins=3)["sums"], in_axes=(None, 1))
    outer = jax.vmap(jax.jit(inner), in_axes=(0, None))
    sums = outer(np.stack([ITEMS, ITEMS[::-1]]), np.stack([WEIGHTS, 2 * WEIGHTS], axis=1))
    assert sums.tolist() == [[[1, 4, 5], [2, 8, 10]], [[4, 1, 5], [8, 2, 10]]]


@pytest.mark.optimised
def test_64_bit_arguments_stay_exact_inside_a_32_bit_program(form):
    with jax.enable_x64(True):
        weights = jnp.full(4, 2**40 + 1)

    def sums(items):
        return histogram(items, weights, bins=3)["sums"]

    scanned = jax.jit(lambda rows: lax.map(sums, rows))
    for call in (jax.vmap(jax.jit(sums)), scanned):
        assert np.asarray(call(ITEMS[None])).tolist() == [[2**40 + 1, 2**40 + 1, 2**41 + 2]]
    with jax.disable_jit():
        assert np.asarray(sums(ITEMS))[2] == 2**41 + 2


def test_a_kernel_is_traced_once_for_its_shapes_and_its_program(form):
    traces = []

    @kernel
    def doubled(numbers, *, serial):
        traces.append(serial)
        return 2 * numbers

    assert jax.jit(doubled)(np.arange(3)).tolist() == [0, 2, 4]
    assert traces == [form == "cpu-form"]
