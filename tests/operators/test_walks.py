"""The graph that tabu search and annealing keep must stay that of a real schedule."""

import jax
import jax.numpy as jnp
import numpy as np
import pytest

from jaxsched import Instance, Job, Machine, Operation, Population, Problem, generators
from jaxsched.device.kernel import kernel
from jaxsched.device.rows import map_rows
from jaxsched.model.objectives import available_objectives
from jaxsched.operators.blending import blend
from jaxsched.operators.genes import inverse, operation_order
from jaxsched.operators.walks import graph as graphs
from jaxsched.operators.walks.aims import Aim
from jaxsched.operators.walks.annealing import _make, _propose, annealing_walks
from jaxsched.operators.walks.move_scores import Scorer
from jaxsched.operators.walks.relocation import Neighbour
from jaxsched.operators.walks.tabu import tabu_walks
from jaxsched.operators.walks.walking import Walkers, measure
from tests.shops import flexible_shop


def walkers_for(problem, population):
    count, shape = population.size, (population.size, len(problem.goals))
    aim = Aim(jnp.zeros(shape, jnp.int32), jnp.ones(shape), jnp.zeros(shape))
    heat = jnp.tile(jnp.array([2.0, 0.1]), (count, 1))
    graph = graphs.build(problem.tables, population)
    return Walkers(graph, aim, jnp.arange(count, dtype=jnp.uint32), heat, jnp.zeros(count))


@kernel
def wander(problem, graph, seeds, *, serial):
    """Make 40 random moves, whatever they cost."""
    tables = problem.tables

    def step(graph, noise):
        move, exists = _propose(problem, graph, noise, serial)
        moved, stale = _make(problem, graph, move, noise, serial)
        moved = graphs.retime(tables, moved, graphs.LATER, stale, serial)
        return jax.tree.map(lambda a, b: jnp.where(exists, a, b), moved, graph), None

    def one(row):
        end, _ = jax.lax.scan(step, *row)
        totals = jnp.stack(list(measure(problem, end).values()))
        return end, graphs.chromosome(tables, end), totals

    return map_rows(one, (graph, seeds), serial)


def test_moved_graphs_equal_rebuilt_ones_and_the_evaluator(form):
    for seed in range(6):
        instance = flexible_shop(seed)
        problem = Problem(instance, available_objectives(instance), "semi-active")
        start = problem.sample(jax.random.key(seed), 11)
        seeds = jax.random.bits(jax.random.key(seed), (11, 40), jnp.uint32)
        moved, population, totals = wander(problem, graphs.build(problem.tables, start), seeds)
        assert (population.assignment != start.assignment).any(axis=1).all()
        assert np.array_equal(totals / problem.prices.units, problem.evaluate(population))
        rebuilt = graphs.build(problem.tables, population)
        assert np.array_equal(moved.nodes[..., :-1], rebuilt.nodes[..., :-1])
        assert all(map(np.array_equal, moved[1:], rebuilt[1:]))


def test_scores_on_a_case_worked_out_by_hand():
    # A runs 0-4 and 4-6 on M1 and M2. B waits for M1, runs 4-7 there, and then 7-12 on M3.
    jobs = [
        Job("A", [Operation({"M1": 4, "M3": 5}), Operation({"M2": 2})]),
        Job("B", [Operation({"M1": 3}), Operation({"M3": 5})]),
    ]
    machines = [Machine(name) for name in ("M1", "M2", "M3")]
    problem = Problem(Instance(machines, jobs), ["makespan"], "semi-active")
    walkers = walkers_for(problem, Population(jnp.array([[0, 1, 0, 1]]), jnp.zeros((1, 4), int)))
    graph, aim = jax.tree.map(lambda field: field[0], walkers[:2])

    @jax.jit
    def scores(graph):
        lined = Neighbour.of(graph, graph.line)
        scorer = Scorer(problem, graph, aim, 0.0, {0: 12}, jnp.int32(12), lined, False)
        first = jnp.int32(0)
        path = graphs.critical_path(problem.tables, graph, first + 1, jnp.uint32(0), False)
        return (
            path,
            scorer.along(first, first + graphs.LATER),
            scorer.across(first, first + 1, True),
        )

    (path, length), along, across = scores(graph)
    assert path[:length].tolist() == [3, 2, 0]
    assert [x.item() for x in along] == [9 - 12, 2]  # After B's first: 3 + 4 + 2.
    assert [x.item() for x in across] == [10 - 12, 4]  # First on M3: 5 + 5.


@pytest.mark.parametrize("search", [tabu_walks, annealing_walks])
def test_walks_beat_thousands_of_random_schedules_under_setups_and_transport(form, search):
    instance = generators.add_setups_and_transport(generators.flexible_shop(6, 4, seed=0), seed=0)
    problem = Problem(instance, ["makespan"], "semi-active")
    population = problem.sample(jax.random.key(0), 4000)
    walked = search(problem, walkers_for(problem, population.take(slice(4))), legs=1000, steps=1)
    best = jax.tree.map(lambda genes: genes.reshape(4000, -1), walked.best)
    assert problem.evaluate(best).reshape(4, -1).min(1).max() < problem.evaluate(population).min()
    assert ((walked.moves > 300) & (walked.moves <= 1000)).all()


def test_a_blend_keeps_what_both_parents_agree_on():
    problem = Problem(flexible_shop(0))
    first, second = (problem.sample(jax.random.key(seed), 11) for seed in (0, 1))
    child = jax.jit(blend)(jax.random.key(2), problem, first, second, jnp.linspace(0, 1, 11))
    assert all(np.array_equal(a[0], b[0]) for a, b in zip(child, first, strict=True))
    assert all(np.array_equal(a[-1], b[-1]) for a, b in zip(child, second, strict=True))
    assert ((child.assignment == first.assignment) | (child.assignment == second.assignment)).all()

    def precedes(population):
        place = np.asarray(inverse(operation_order(population.sequence, problem.tables.lot_bounds)))
        return place[:, :, None] < place[:, None, :]

    assert precedes(child)[precedes(first) & precedes(second)].all()
