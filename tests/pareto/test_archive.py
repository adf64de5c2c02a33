import jax
import moocore
import numpy as np
import pytest

from jaxsched import pareto
from jaxsched.device.kernel import accelerator_forms
from jaxsched.model.errors import InputError
from jaxsched.pareto import Archive

OFFERS, CAPACITY = 40, 24


def stream(objectives, updates=40):
    """Offers that improve slowly, with copies, padding and stretches of nothing new."""
    random = np.random.default_rng(objectives)
    for update in range(updates):
        values = np.round(random.dirichlet(np.ones(objectives), OFFERS) * (4 + update // 2 * 2))
        values += random.integers(0, 2, values.shape) - update // 4 * 9 + 500 * (update % 7 == 6)
        values[random.random(OFFERS) < (0.9 if update % 3 else 0.1)] = np.inf
        yield values.astype(np.float32)


def members_for(values, first):
    return {"number": first + np.arange(len(values), dtype=np.int32), "rows": values[:, None]}


def run(objectives):
    archive = None
    for update, values in enumerate(stream(objectives)):
        members = members_for(values, update * OFFERS)
        before = archive
        if archive is None:
            archive = Archive.create(CAPACITY, values, members)
        else:
            archive = archive.update(values, members)
        yield jax.device_get(before), values, jax.device_get(archive)


def front_of(values):
    distinct = np.unique(values[np.isfinite(values).all(axis=1)], axis=0)
    return distinct[moocore.is_nondominated(distinct)]


@pytest.mark.optimised
def test_the_archive_is_the_front_of_what_it_held_and_was_offered(form):
    offered = np.concatenate(list(stream(3)))
    seen = set()
    for before, values, archive in run(3):
        held = archive.values[: archive.size]
        old = before.values[: before.size] if before else values[:0]
        front = front_of(np.concatenate([old, values]))
        rows, old_rows = list(map(tuple, held)), list(map(tuple, old))
        assert rows == sorted(set(rows))
        assert len(rows) == min(len(front), CAPACITY)
        assert set(rows) <= set(map(tuple, front))
        assert (held.min(axis=0) == front.min(axis=0)).all()
        assert np.isposinf(archive.values[archive.size :]).all()
        assert archive.valid.tolist() == [i < len(rows) for i in range(CAPACITY)]

        numbers = archive.members["number"]
        assert np.array_equal(offered[numbers], archive.members["rows"][:, 0])
        assert np.array_equal(offered[numbers][: archive.size], held)
        for row in set(rows) & set(old_rows):
            assert numbers[rows.index(row)] == before.members["number"][old_rows.index(row)]
        entered = bool(set(rows) - set(old_rows))
        assert archive.changes == (before.changes if before else 0) + entered
        seen.add((entered, len(front) > CAPACITY))
    assert seen >= {(True, True), (True, False), (False, False)}


def test_both_forms_hold_the_same_archive():
    serial = list(run(3))
    with accelerator_forms():
        jax.tree.map(np.testing.assert_array_equal, serial, list(run(3)))


@pytest.mark.optimised
def test_the_most_crowded_rows_go_and_doubles_stay_exact(form):
    x = np.array([50.0, 0, 1, 2, 100, 80])
    values = 2.0**40 + np.stack([x, -x], axis=1)
    with jax.enable_x64(True):
        archive = Archive.create(4, values, x)
        assert archive.members.tolist() == [0, 50, 80, 100]  # gaps: 1 has 2, 2 has 49, 80 has 50
        assert np.array_equal(archive.values, values[[1, 0, 5, 4]])


@pytest.mark.optimised
def test_one_integer_objective_under_vmap(form):
    values = np.int32([[[5], [3], [3]], [[2**30 + 1], [2**30 + 2], [2**30]]])
    archives = jax.vmap(lambda v: Archive.create(2, v, np.int32([0, 1, 2])))(values)
    assert archives.values[:, 0, 0].tolist() == [3, 2**30]
    assert archives.members[:, 0].tolist() == [1, 2]
    assert archives.valid.tolist() == [[True, False]] * 2


def test_a_large_front_among_many_offers():
    random = np.random.default_rng(0)
    x = random.integers(0, 900, 10_000)
    values = np.stack([x, random.integers(0, 2, len(x)) - x], axis=1).astype(np.float32)
    archive = Archive.create(1000, values, values)
    front = front_of(values)
    assert len(front) > 800
    assert np.array_equal(np.asarray(archive.values)[: archive.size], front)
    assert np.array_equal(np.asarray(archive.members)[: archive.size], front)


def test_a_large_generation_lowers_for_cuda_and_stays_on_the_device():
    def generation(values):
        best = pareto.survive(values, 2**17).indices
        return Archive.create(512, values[best], best)

    values = jax.ShapeDtypeStruct((2**18, 3), np.float32)
    text = jax.export.export(jax.jit(generation), platforms=["cuda"])(values).mlir_module()
    assert "callback" not in text
    assert "xla_cpu_small_call" not in text
    assert f"{2**18}x{2**18}" not in text


def test_members_must_match_the_values():
    with pytest.raises(InputError, match=r"members: expected arrays of 2 rows, got shape \[3\]"):
        Archive.create(4, [[1, 2], [2, 1]], np.arange(3))
    with pytest.raises(InputError, match="capacity"):
        Archive.create(0, [[1, 2]], np.arange(1))
