import jax
import moocore
import numpy as np
import pytest

import jaxsched
from jaxsched import pareto
from jaxsched.model.errors import InputError

ROWS, SLOTS = 150, 60
INF = np.inf


def tables(rows, objectives):
    """Hard cases of one shape, so that they share a compilation."""
    random = np.random.default_rng(rows + objectives)
    shape = (rows, objectives)
    grid = random.integers(-3, 4, shape).astype(float)
    line = random.permutation(rows)[:, None]
    return {
        "random": random.normal(size=shape) * 1e3,
        "many ties": grid,
        "shop-like": random.integers(200, 300, shape),
        "signed zeros": np.sign(grid) * random.choice([-1.0, 1.0], shape),
        "all clones": np.full(shape, 7),
        "three distinct rows": np.eye(3, objectives)[random.integers(0, 3, rows)],
        "constant first": grid * (np.arange(objectives) > 0),
        "constant last": grid * (np.arange(objectives) < objectives - 1),
        "one front": random.dirichlet(np.ones(objectives), rows),
        "one chain": line * np.ones(objectives),
        "curve": line * np.resize([1, -1], objectives),
        "other curve": line * np.resize([1, 1, -1], objectives),
        "padded": np.where(random.random((rows, 1)) < 0.3, INF, grid),
        "partly infinite": np.where(random.random(shape) < 0.1, INF, grid),
        "only padding": np.full(shape, INF),
    }


def true_ranks(values):
    codes = np.stack([np.unique(column, return_inverse=True)[1] for column in values.T], axis=1)
    if values.shape[1] == 1:
        return codes[:, 0]
    ranks = moocore.pareto_rank(codes)
    return ranks - ranks.min()


def true_repeats(values):
    first = {}
    return np.array([first.setdefault(tuple(row), i) != i for i, row in enumerate(values.tolist())])


def true_crowding(values, ranks):
    rows, distance, copies = values.tolist(), np.zeros(len(values)), true_repeats(values)
    for front in set(ranks.tolist()):
        members = np.flatnonzero((ranks == front) & ~copies).tolist()
        for k in range(values.shape[1] if members else 0):
            order = sorted(members, key=lambda i, k=k: rows[i][k:] + rows[i][:k])
            column = [rows[i][k] for i in order]
            if column[0] < column[-1] or len(order) == 1:
                distance[[order[0], order[-1]]] = INF
            if 0 < (span := column[-1] - column[0]) < INF:
                for i, before, after in zip(order[1:-1], column, column[2:], strict=False):
                    distance[i] += (after - before) / span
    return distance


def check_survivors(values, survivors, distinct_first=False):
    indices, rank, crowding = map(np.asarray, survivors)
    ranks, copies = true_ranks(values), true_repeats(values)
    distance = true_crowding(values, ranks)
    assert (indices.dtype, rank.dtype, crowding.dtype) == (np.int32, np.int32, np.float32)
    assert len(set(indices.tolist())) == len(indices)
    assert rank.tolist() == ranks[indices].tolist()
    np.testing.assert_allclose(crowding, distance[indices], rtol=1e-5)
    assert (values[indices].min(axis=0) == values.min(axis=0)).all()
    tier = np.where((values == INF).all(axis=1), 2, copies) * distinct_first
    best = np.lexsort((-distance, copies, ranks, tier))[: len(indices)]
    for key in (tier, ranks, copies):
        assert key[indices].tolist() == key[best].tolist()
    np.testing.assert_allclose(distance[indices], distance[best], rtol=1e-5)


@pytest.mark.parametrize("objectives", [1, 3, 6])
@pytest.mark.optimised
def test_survival_matches_moocore_and_a_plain_crowding(form, objectives):
    distinct_first = objectives != 3
    for table in tables(ROWS, objectives).values():
        values = table.astype(np.float32)
        survivors = pareto.survive(values, SLOTS, distinct_first=distinct_first)
        check_survivors(values, survivors, distinct_first)


@pytest.mark.parametrize(("rows", "objectives"), [(1100, 2), (1100, 3), (4200, 5)])
def test_the_sweeps_for_large_populations_match_moocore(rows, objectives):
    for name, table in tables(rows, objectives).items():
        values = table.astype(np.float32)
        assert np.array_equal(pareto.rank(values), true_ranks(values)), name


@pytest.mark.parametrize(("objectives", "distinct_first"), [(2, True), (3, False)])
def test_peeling_stops_at_the_cut_and_leaves_thin_fronts_to_tiles(
    monkeypatch, objectives, distinct_first
):
    monkeypatch.setattr("jaxsched.pareto.wide.FEW_ROWS", 0)
    monkeypatch.setattr("jaxsched.pareto.wide.ROWS_PER_FRONT", 8)
    with jaxsched.accelerator_forms():
        for name, table in tables(701, objectives).items():
            values = table.astype(np.float32)
            survivors = pareto.survive(values, 400, distinct_first=distinct_first)
            check_survivors(values, survivors, distinct_first)
            assert np.array_equal(pareto.nondominated(values), true_ranks(values) == 0), name


def test_survival_of_a_very_large_population():
    cases = tables(33_000, 3)
    for name in ("shop-like", "one front"):
        values = cases[name].astype(np.float32)
        check_survivors(values, pareto.survive(values, 16_500))


@pytest.mark.optimised
def test_the_row_functions_in_one_program(form):
    @jax.jit
    def describe(values):
        ranks = pareto.rank(values)
        distance = pareto.crowding(values, 1000 - 7 * ranks)  # any labels will do
        return ranks, distance, pareto.nondominated(values), pareto.repeats(values)

    for name, table in tables(ROWS, 2).items():
        values = table.astype(np.float32)
        ranks, distance, first, copies = describe(values)
        assert np.array_equal(ranks, true_ranks(values)), name
        assert np.array_equal(first, true_ranks(values) == 0), name
        assert np.array_equal(copies, true_repeats(values)), name
        np.testing.assert_allclose(distance, true_crowding(values, true_ranks(values)), rtol=1e-5)


@pytest.mark.optimised
def test_the_best_rows_outlast_the_other_ends_in_exact_integers(form):
    # Rows 0 and 1 are ends too, but only as the worst. Differences overflow int64.
    front = np.array([[9, 1, 1], [1, 9, 1], [0, 5, 5], [5, 0, 5], [5, 5, 0], [0, 5, 5]])
    for values in (front + 2**60, (front - 5) * (2**63 // 5 - 1)):
        survivors = pareto.survive(values, 3)
        assert survivors.indices.tolist() == [2, 3, 4]
        check_survivors(values, survivors)


@pytest.mark.optimised
def test_doubles_stay_exact_under_vmap_in_a_32_bit_program(form):
    with jax.enable_x64(True):
        values = jax.numpy.array([[[1 + 1e-12], [1], [np.nan]], [[2.0**40], [2.0**40 + 1], [0]]])
    assert jax.jit(lambda: jax.vmap(pareto.rank)(values))().tolist() == [[1, 0, 2], [1, 2, 0]]


def test_dominance_broadcasts_and_is_exact():
    assert pareto.dominates([1, 2], [[1, 3], [1, 2], [0, 9]]).tolist() == [True, False, False]
    assert pareto.dominates([2**40], [2**40 + 1])
    assert not pareto.dominates(np.float32([-0.0, INF]), np.float32([0.0, INF]))


def test_no_rows_and_wrong_shapes():
    assert pareto.rank(np.zeros((0, 2))).shape == (0,)
    assert pareto.survive([[1, 2]], 0).indices.shape == (0,)
    with pytest.raises(InputError, match=r"values: expected shape \[rows, objectives\], got \[3\]"):
        pareto.rank([1, 2, 3])
    with pytest.raises(InputError, match="cannot keep 2 of 1 rows"):
        pareto.survive([[1, 2]], 2)
    with pytest.raises(InputError, match="ranks: expected shape"):
        pareto.crowding([[1, 2]], [0, 0])
