import numpy as np
import pytest

from jaxsched.device import spread
from jaxsched.device.rows import take_joined


@pytest.mark.optimised
def test_rows_are_taken_as_if_the_parts_were_joined(form):
    whole = {"genes": np.arange(18, dtype=np.int32).reshape(6, 3), "none": np.zeros((6, 0))}
    cuts = slice(2), slice(2, 3), slice(3, 6)
    parts = [{name: rows[cut] for name, rows in whole.items()} for cut in cuts]
    rows = np.int32([5, 0, 2, 3, 1, 2])
    taken = take_joined(parts, rows)
    assert np.array_equal(taken["genes"], whole["genes"][rows])
    assert taken["none"].shape == (6, 0)


@pytest.mark.parametrize(("total", "sizes"), [(3, {3}), (5, {3}), (8, {4}), (101, {51})])
def test_cores_share_rows_in_parts_of_one_size(monkeypatch, total, sizes):
    monkeypatch.setattr(spread, "core_count", lambda: 2)
    seen = set()

    def scaled(factor, rows):
        seen.add(len(rows))
        return factor * rows

    rows = np.arange(total, dtype=np.int32)
    assert np.array_equal(spread.over_cores(scaled, 3, rows, least=2), 3 * rows)
    assert seen == sizes
