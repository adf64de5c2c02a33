"""The parts of `memetic`."""

from dataclasses import replace

import jax
import numpy as np
import pytest

import jaxsched
from jaxsched import Population, Problem, operators
from jaxsched.decode import chromosomes
from jaxsched.decode.kernels.flow import ends_by_place
from jaxsched.device.random import fast_key
from jaxsched.operators.walks.changes import Changes, changed
from jaxsched.operators.walks.ordering import count_below, stable_order
from jaxsched.operators.walks.paths import chains
from jaxsched.operators.walks.restarts import blend
from tests.shops import drawn, flow_shop

KEY = fast_key(0)


@pytest.fixture(scope="module")
def problem():
    shop = jaxsched.load("kacem-8x8")
    jobs = [replace(job, due=6 * number) for number, job in enumerate(shop.jobs)]
    return Problem(replace(shop, jobs=jobs), "makespan,total_workload", "semi-active")


@pytest.fixture(scope="module")
def rows(problem):
    return drawn(problem, 0, 16)


@pytest.mark.optimised
def test_orders_and_chains(form):
    digits = np.random.default_rng(0).integers(7, size=(3, 20), dtype=np.int32)
    assert np.array_equal(stable_order(digits, bins=7), digits.argsort(axis=1, kind="stable"))
    wanted = np.int32([range(-1, 9)] * 3)
    counts = jax.jit(count_below)(np.sort(digits), wanted)
    assert np.array_equal(counts, (digits[:, None] < wanted[..., None]).sum(axis=2))
    found, lengths = chains(np.int32([[-1, 3, 1, 0, -1]]), np.int32([[2, 4]]))
    assert found.tolist() == [[[2, 1, 3, 0, -1], [4, -1, -1, -1, -1]]]
    assert lengths.tolist() == [[4, 1]]


@pytest.mark.optimised
def test_a_flow_shops_ends_by_place(form):
    line = Problem(flow_shop(0))
    orders = drawn(line, 0, 4)
    by_job = np.reshape(line.decode(orders).end, (4, 5, 3))
    wanted = np.take_along_axis(by_job, orders.sequence[..., None], axis=1).swapaxes(1, 2)
    assert np.array_equal(ends_by_place(line.flow, orders.sequence), wanted)


def assert_is_tight(path, start, end):
    path = path[path >= 0]
    assert start[path[-1]] == 0 and (start[path[:-1]] == end[path[1:]]).all()


def test_paths_have_no_slack_and_end_where_they_should(problem, rows):
    timed = jax.tree.map(np.asarray, problem.decode(rows))
    critical = np.asarray(jax.jit(operators.critical_paths)(KEY, problem, rows))
    late = np.asarray(jax.jit(operators.late_paths, static_argnums=3)(KEY, problem, rows, 3))
    for row, (start, end, job) in enumerate(zip(timed.start, timed.end, timed.job, strict=True)):
        assert_is_tight(critical[row], start, end)
        assert end[critical[row, 0]] == end.max()
        for path in late[row]:
            assert_is_tight(path, start, end)
            assert end[path[0]] == timed.completion[row, job[path[0]]] > 6 * job[path[0]]


def test_changes_move_swap_and_reassign():
    shop = Problem(jaxsched.load("iga-3x4"))
    one = Population(np.int32([[0, 0, 1, 1, 1, 2, 2]]), np.zeros((1, 7), np.int32))
    fields = [[0, 6, 0], [5, 1, 6], [0, 0, 1], [-1, 3, -1], [0, 2, 0], [0, 0, 0]]
    changes = Changes(*np.int32(fields)[:, None])
    found = jax.jit(changed)(shop, one, changes._replace(swaps=changes.swaps > 0))
    wanted = [[0, 1, 1, 1, 2, 0, 2], [0, 2, 0, 1, 1, 1, 2], [2, 0, 1, 1, 1, 2, 0]]
    assert found.sequence.tolist() == wanted
    assert np.argwhere(found.assignment).tolist() == [[1, 3]] and found.assignment[1, 3] == 2


def test_a_blend_keeps_what_its_parents_share(problem, rows):
    mates, none = rows.take(np.arange(16)[::-1]), np.zeros(16, np.float32)
    mix = jax.jit(blend)
    assert jax.tree.all(
        jax.tree.map(np.array_equal, mix(KEY, problem, rows, mates, none, none), rows)
    )
    children = jax.tree.map(np.asarray, mix(KEY, problem, rows, mates, none + 0.5, none))
    chromosomes.check(problem.tables, children)

    def precedes(population):
        place = population.sequence.argsort(axis=1, kind="stable")
        return place[:, :, None] < place[:, None]

    assert precedes(children)[precedes(rows) & precedes(mates)].all()
    assert (children.sequence != rows.sequence).any(axis=1).all()
    chromosomes.check(problem.tables, mix(KEY, problem, rows, mates, none, none + 3))


def test_starts_beat_random_chromosomes(problem, rows):
    starts = jax.jit(operators.dispatching_starts, static_argnums=2)(KEY, problem, 16)
    ours, random = (np.asarray(problem.evaluate(some)) for some in (starts, rows))
    assert (ours.max(axis=0) < random.min(axis=0)).all()
    assert len(np.unique(starts.sequence, axis=0)) == 16


def test_a_local_search_follows_its_weights(problem, rows):
    weights = np.repeat(np.float32([[1, 0.01], [0, 1]]), 8, axis=0)
    search = jax.jit(operators.local_search, static_argnums=3)
    found, values = search(KEY, problem, rows, 300, weights)
    assert np.array_equal(problem.evaluate(found), values)
    # These are the optima.
    assert values[:8, 0].min() == 14 and values[:8, 0].max() <= 16 and (values[8:, 1] == 73).all()


def test_estimated_insertions_beat_random_ones():
    line = Problem(jaxsched.generators.lot_streaming(30, 5), "makespan")
    orders = drawn(line, 0, 16)
    found = jax.jit(operators.neighbours, static_argnums=3)(KEY, line, orders, 16)
    gains = np.asarray(line.evaluate(orders)) - np.reshape(line.evaluate(found), (16, 16))
    assert gains[:, :-1].mean() > max(2 * gains[:, -1].mean(), 0)


def test_what_does_not_fit_is_refused(problem, rows):
    with pytest.raises(jaxsched.InputError, match=r"weights: expected shape \[2\] or \[16, 2\]"):
        operators.neighbours(KEY, problem, rows, 4, weights=[1, 2, 3])
    with pytest.raises(jaxsched.InputError, match="count: must be at least 1"):
        operators.neighbours(KEY, problem, rows, 0)
    line = Problem(flow_shop(0))
    with pytest.raises(jaxsched.InputError, match="flow shop"):
        operators.critical_paths(KEY, line, drawn(line, 0, 4))
