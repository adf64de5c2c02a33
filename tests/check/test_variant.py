"""Results of a user's variant: what is proved, what is trusted, and their own checks."""

from dataclasses import replace
from types import SimpleNamespace

import pytest

import jaxsched
from jaxsched import InputError, ScheduleError, check_result, unproved
from jaxsched.model.own_parts import OwnPart
from tests.results import hurried_result

RESULT = hurried_result()
PACE = RESULT.variant[0]


def with_point(**changes):
    return replace(RESULT, front=(replace(RESULT.front[0], **changes),))


def with_row(row, **changes):
    rows = list(RESULT.front[0].schedule)
    rows[row] = rows[row]._replace(**changes)
    return with_point(schedule=tuple(rows))


def part(check, name="pace"):
    return SimpleNamespace(name=name, prepare=lambda instance: None, check=check)


def test_durations_are_taken_as_they_stand_only_if_a_part_sets_them():
    assert check_result(RESULT) == ()
    assert unproved(RESULT) == (
        "Durations are taken as they stand, and the rule of the layer 'pace' is not proved: "
        "its check was not run here.",
    )
    with pytest.raises(ScheduleError, match=r"lasts 1\.37, but the operation takes 2"):
        check_result(replace(RESULT, variant=(replace(PACE, changes=()),)))


@pytest.mark.parametrize(
    ("wrong", "cause"),
    [
        (with_row(1, start=1.36), r"before 1\.37"),
        (with_row(1, end=1), "ends at 1, before it starts"),
        (with_row(1, end=6.02), r"makespan is stated as 6\.01, but the schedule gives 6\.02"),
        (with_point(objectives=(6.01, 6.01, 13.4)), "total_workload is stated as 6.01"),
        (with_point(objectives=(6.01, 5.01, 13)), "energy is stated as 13"),
    ],
)
def test_all_else_is_proved(wrong, cause):
    with pytest.raises(ScheduleError, match=cause):
        check_result(wrong)


def test_energy_is_trusted_where_a_part_changes_the_power():
    parts = OwnPart("layer", "heat", ("power",)), OwnPart("limit", "cap", (), False, "energy", 1)
    result = replace(with_point(objectives=(6.01, 5.01, 13)), variant=(PACE, *parts))
    assert check_result(result) == ("energy",)
    assert unproved(result, part(lambda *_: True)) == (
        "The values of energy are taken on trust, since the layer 'heat' changes the power.",
        "That the schedules keep the limit 'cap' is not proved: it has no check.",
    )


def test_a_limit_on_a_built_in_measure_is_proved():
    def limited(bound):
        limit = OwnPart("limit", "load", measure="max_workload", at_most=bound)
        return replace(RESULT, variant=(PACE, limit))

    assert check_result(limited(3.64)) == () and unproved(limited(3.64)) == unproved(RESULT)
    with pytest.raises(ScheduleError, match=r"max_workload is 3\.64, above the limit 'load'"):
        check_result(limited(3.63))


def fails(instance, solution):
    raise AssertionError(f"the pace is {solution.genes['pace'][0]}")


@pytest.mark.parametrize(
    ("check", "cause"),
    [(fails, "the pace is 1.46"), (lambda *_: False, "it returned False"), (lambda *_: "no", "no")],
)
def test_a_part_s_own_check_is_run(check, cause):
    with pytest.raises(ScheduleError, match=f"solution 1: fails the check of 'pace': {cause}"):
        check_result(RESULT, [part(check)])


def test_a_check_sees_a_prepared_copy():
    class Pace:
        name, jobs = "pace", None

        def prepare(self, instance):
            self.jobs = len(instance.jobs)

        def check(self, instance, solution):
            return self.jobs == 1

    given = Pace()
    assert check_result(RESULT, given) == unproved(RESULT, given) == ()
    assert given.jobs is None
    with pytest.raises(InputError, match=r"such as Pace\(\)"):
        check_result(RESULT, Pace)
    with pytest.raises(InputError, match="pace, check: raised ZeroDivisionError"):
        check_result(RESULT, part(lambda *_: 1 / 0))


def test_the_variant_and_its_genes_are_stored_only_when_present(tmp_path):
    RESULT.save(path := tmp_path / "result.json")
    assert jaxsched.load_result(path) == RESULT
    replace(with_point(genes={}), variant=()).save(path)
    assert "variant" not in path.read_text() and "genes" not in path.read_text()
