"""The operators that NSGA-II is made of, against the same steps written on lists."""

from itertools import combinations, permutations, product

import jax
import jax.numpy as jnp
import numpy as np
import pytest

from jaxsched import Population, Problem, operators
from jaxsched.decode import chromosomes
from jaxsched.device.kernel import accelerator_forms
from jaxsched.device.random import fast_key
from jaxsched.operators import genes
from tests.shops import flexible_shop, flow_shop

SIZE = 200


def parents_of(instance):
    problem = Problem(instance, "makespan")
    return problem, *(jax.tree.map(np.asarray, problem.sample(fast_key(n), SIZE)) for n in (1, 2))


@pytest.fixture(scope="module")
def flexible():
    return parents_of(flexible_shop(0))


@pytest.fixture(scope="module")
def flow():
    return parents_of(flow_shop(0))


def apply(operator, *arguments):
    return jax.tree.map(np.asarray, jax.jit(operator)(fast_key(0), *arguments))


def swapped(row, first, second):
    row = list(row)
    row[first], row[second] = row[second], row[first]
    return row


def moved(row, source, target):
    row = list(row)
    row.insert(target, row.pop(source))
    return row


def reordered(row, mate, free):
    """`row` with its genes that are in `free` in the order that `mate` has them."""
    donor = (gene for gene in mate if gene in free)
    return [next(donor) if gene in free else gene for gene in row]


def families(first, second, children):
    return zip(*(each.sequence.tolist() for each in (first, second, *children)), strict=True)


@pytest.mark.parametrize(("function", "on_lists"), [(genes.swap, swapped), (genes.move, moved)])
def test_swap_and_move_at_every_pair_of_places(function, on_lists):
    places, row = list(product(range(5), repeat=2)), [7, 3, 9, 4, 1]
    found = jax.jit(function)(np.int32([row] * len(places)), *np.int32(places).T)
    assert found.tolist() == [on_lists(row, *pair) for pair in places]


def test_pick_and_inverse():
    rows = np.int32([[2, 0, 1], [1, 0, 2]])
    assert jax.jit(genes.pick)(rows, np.int32([[0, 0], [2, 1]])).tolist() == [[2, 2], [2, 0]]
    assert jax.jit(genes.inverse)(rows).tolist() == [[1, 2, 0], [1, 0, 2]]


@pytest.mark.optimised
def test_refill_with_some_all_and_no_holes(form):
    rows, donor = np.int32([[1, 2, 3, 4]] * 3), np.int32([[5, 6, 7, 8]] * 3)
    holes = np.bool_([[0, 1, 0, 1], [1, 1, 1, 1], [0, 0, 0, 0]])
    given = np.bool_([[1, 0, 1, 0], [1, 1, 1, 1], [0, 0, 0, 0]])
    filled = genes.refill(rows, holes, donor, given)
    assert filled.tolist() == [[1, 5, 3, 7], [5, 6, 7, 8], [1, 2, 3, 4]]


@pytest.mark.optimised
def test_operation_order_counts_each_lots_genes(form):
    sequence = np.int32([[2, 0, 2, 1, 0, 2], [0, 0, 1, 2, 2, 2]])
    order = genes.operation_order(sequence, np.int32([0, 2, 3, 6]))
    assert order.tolist() == [[3, 0, 4, 2, 1, 5], [0, 1, 2, 3, 4, 5]]


@pytest.mark.optimised
def test_pox_keeps_one_set_of_lots_in_place_in_both_children(form, flexible):
    problem, first, second = flexible
    children = apply(operators.pox, *flexible)
    lots = range(problem.flexible.lot_count)
    sets = [free for count in range(len(lots) + 1) for free in combinations(lots, count)]
    used = set()
    for a, b, *pair in families(first, second, children):
        fitting = [s for s in sets if [reordered(a, b, s), reordered(b, a, s)] == pair]
        assert fitting
        used.update(fitting)
    assert len(used) > 0.9 * len(sets)
    assert np.array_equal(children[0].assignment, first.assignment)


@pytest.mark.optimised
def test_two_point_order_reorders_one_stretch_in_both_children(form, flow):
    problem, first, second = flow
    children = apply(operators.standard_crossover, *flow)
    stretches = [slice(*cuts) for cuts in combinations(range(problem.length + 1), 2)]
    for a, b, *pair in families(first, second, children):
        assert pair in ([reordered(a, b, a[s]), reordered(b, a, b[s])] for s in stretches)
    assert (children[0].sequence != first.sequence).any(axis=0).all()


def test_uniform_machines_exchanges_half_of_the_genes(flexible):
    _, first, second = flexible
    one, two = apply(operators.uniform_machines, *flexible)
    differ, taken = first.assignment != second.assignment, one.assignment != first.assignment
    assert np.array_equal(one.assignment, np.where(taken, second.assignment, first.assignment))
    assert np.array_equal(two.assignment, np.where(taken, first.assignment, second.assignment))
    assert taken[differ].mean() == pytest.approx(0.5, abs=0.05)
    assert np.array_equal(one.sequence, first.sequence)


@pytest.mark.parametrize(
    ("operator", "on_lists"), [(operators.swap_genes, swapped), (operators.move_gene, moved)]
)
def test_a_sequence_mutation_reaches_every_neighbour_and_nothing_else(flow, operator, on_lists):
    row = list(range(5))
    clones = Population(np.int32([row] * 500), np.zeros((500, 0), np.int32))
    found = set(map(tuple, apply(operator, flow[0], clones).sequence.tolist()))
    assert found == {tuple(on_lists(row, *pair)) for pair in permutations(row, 2)}


def test_reassign_changes_exactly_one_operation_that_has_a_choice(flexible):
    problem, first, _ = flexible
    mutants = apply(operators.reassign, problem, first)
    chromosomes.check(problem.tables, mutants)
    changed = mutants.assignment != first.assignment
    assert (changed.sum(axis=1) == 1).all()
    assert np.array_equal(changed.any(axis=0), np.asarray(problem.flexible.option_count) > 1)


@pytest.mark.parametrize(
    "instance",
    [flexible_shop(0), flexible_shop(0, jobs=1, machines=1, steps=1), flow_shop(0, jobs=1)],
    ids=["batches", "one job and machine", "one flow job"],
)
def test_both_forms_breed_the_same_valid_children(instance):
    problem = Problem(instance, "makespan")

    def breed(key, problem):
        keys = jax.random.split(key, 3)
        parents = problem.sample(keys[0], 7)
        children = operators.cross(keys[1], problem, parents, operators.standard_crossover, 0.9)
        return operators.mutate(keys[2], problem, children, operators.standard_mutation, 0.9)

    children = apply(breed, problem)
    chromosomes.check(problem.tables, children)
    with accelerator_forms(), jax.enable_x64(True):
        again = apply(breed, problem)
    assert all(map(np.array_equal, children, again))
    assert again.sequence.dtype == again.assignment.dtype == np.int32


def numbered(count):
    rows = np.arange(count, dtype=np.int32)[:, None]
    return Population(rows, rows)


@pytest.mark.parametrize(("size", "rate"), [(1, 1.0), (1001, 0.0), (1001, 0.3), (1001, 1.0)])
def test_cross_mates_pairs_at_its_rate_and_copies_the_odd_one(size, rate):
    def trade(key, parents, rate):
        return operators.cross(key, None, parents, lambda k, p, a, b: (b, a), rate)

    pairs, children = size // 2, apply(trade, numbered(size), rate).sequence[:, 0]
    shift = children - np.arange(size)
    assert set(shift[:pairs]) <= {0, pairs}
    assert shift[pairs:].tolist() == [*-shift[:pairs], 0]
    assert np.count_nonzero(shift[:pairs]) == pytest.approx(rate * pairs, rel=0.2 * (rate < 1))


def test_mutate_takes_a_rate_for_each_row():
    def negate(key, population, rate):
        return operators.mutate(
            key, None, population, lambda k, p, x: jax.tree.map(jnp.invert, x), rate
        )

    mutants = apply(negate, numbered(3000), np.repeat([0, 0.3, 1], 1000))
    shares = (mutants.sequence < 0).reshape(3, -1).mean(axis=1)
    assert shares.tolist() == [0, pytest.approx(0.3, abs=0.05), 1]


@pytest.mark.parametrize(
    ("select", "entrants"),
    [
        (lambda key, n: operators.tournament(key, jnp.float32([2, 0, 3, 1]), n), 2),
        (lambda key, n: operators.tournament(key, jnp.float32([2, 0, 3, 1]), n, size=3), 3),
        (
            lambda key, n: operators.crowded_tournament(
                key, jnp.int32([1, 0, 1, 0]), jnp.float32([jnp.inf, 2, 5, 1]), n
            ),
            2,
        ),
    ],
)
def test_tournaments_choose_with_the_textbook_probabilities(select, entrants):
    winners = apply(lambda key: select(key, 20_000))
    place = np.array([2, 0, 3, 1])
    wanted = ((4 - place) ** entrants - (3 - place) ** entrants) / 4**entrants
    assert np.bincount(winners) / len(winners) == pytest.approx(wanted, abs=0.015)
