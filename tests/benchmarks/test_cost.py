from types import SimpleNamespace

import pytest

from benchmarks.cost import BANDWIDTHS, Cost, cost_of

PROGRAM = """
%lookup (table: s32[1000], at: s32[10,1]) -> s32[10] {
  %table = s32[1000]{0} parameter(0)
  %at = s32[10,1]{1,0} parameter(1)
  ROOT %found = s32[10]{0} gather(%table, %at), slice_sizes={1}
}
%write (table: s32[1000], at: s32[10,1], new: s32[10]) -> s32[1000] {
  %table = s32[1000]{0} parameter(0)
  %at = s32[10,1]{1,0} parameter(1)
  %new = s32[10]{0} parameter(2)
  ROOT %changed = s32[1000]{0} scatter(%table, %at, %new), unique_indices=true
}
%turn (a: s32[1000]) -> s32[1000] {
  %a = s32[1000]{0} parameter(0)
  %b = s32[10]{0} fusion(%a, %a), kind=kLoop, calls=%lookup
  ROOT %c = s32[1000]{0} fusion(%a, %b, %b), kind=kInput, calls=%write
}
%goes_on (a: pred[]) -> pred[] {
  %a = pred[] parameter(0)
  ROOT %b = pred[] copy(%a)
}
ENTRY %main (a: s32[1000]) -> s32[1000] {
  %a = s32[1000]{0} parameter(0)
  %b = s32[1000]{0} while(%a), condition=%goes_on, body=%turn, {"known_trip_count":{"n":"7"}}
  ROOT %c = s32[1000]{0} while(%b), condition=%goes_on, body=%turn, {op_name="jit(f)/fronts/while"}
}
"""


def test_loops_count_by_their_turns_and_lookups_by_what_they_touch():
    cost = cost_of(SimpleNamespace(as_text=lambda: PROGRAM))
    assert cost == Cost(15, 1, 7 * 240 + 2, {"fronts": Cost(3, 1, 242)})
    assert cost.with_turns(fronts=10, other=5) == Cost(45, 11, 17 * 240 + 22)


def test_the_bound_takes_the_slower_of_launches_and_bytes():
    bandwidth = BANDWIDTHS["RTX 4090"]
    assert Cost(1000, 100, 0).seconds(bandwidth) == pytest.approx(0.003)
    assert Cost(1000, 0, 1008 * 10**9).seconds(bandwidth) == pytest.approx(1)
