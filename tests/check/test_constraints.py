"""A new rule is one class: here, one operator who runs every machine, after a walk to it."""

from dataclasses import replace

import pytest

import jaxsched
from jaxsched import InputError, Instance, Job, Operation, ScheduleError, check_schedule
from jaxsched.check import constraints
from jaxsched.check.constraint import Constraint, Timer
from jaxsched.check.feasibility import too_early
from jaxsched.check.possible import check_possible
from jaxsched.check.reference import decode
from jaxsched.model.features import REAL_SHOP

JOBS = [Job("a", [Operation({"saw": 2})], release=3), Job("b", [Operation({"mill": 3})])]
SHOP = Instance(["saw", "mill"], [*JOBS, Job("c", [Operation({"mill": 1})])], notes={"walk": 0.5})


class Busy(Timer):
    may_defer = True

    def __init__(self, walk):
        self.walk, self.spans = walk, []

    def first_free(self, step, start):
        end = start + step.duration + self.walk
        return next((b for a, b in self.spans if start < b and a < end), start)

    def note(self, step, start, end):
        self.spans.append((start, end + self.walk))


class OneOperator(Constraint):
    @classmethod
    def applies(cls, instance, features):
        return "walk" in instance.notes

    @staticmethod
    def validate(instance):
        if instance.notes["walk"] < 0:
            raise InputError("must not be negative", "walk")

    @staticmethod
    def times(instance):
        return [instance.notes["walk"]]

    def prove(self, schedule, proof):
        free = 0
        for row in sorted(range(len(schedule)), key=proof.starts.__getitem__):
            if proof.starts[row] < free:
                raise too_early(self.rules, schedule, proof, row, free, "the operator is busy")
            free = proof.ends[row] + self.rules.ticks(SHOP.notes["walk"])

    def timer(self, ends):
        return Busy(self.rules.ticks(SHOP.notes["walk"]))


@pytest.fixture
def one_operator(monkeypatch):
    kinds = (*constraints.built_in(), OneOperator)
    monkeypatch.setattr(constraints, "built_in", lambda: kinds)


def test_the_rules_are_found_by_being_there():
    fields = [getattr(kind, "fields", ()) for kind in constraints.built_in()]
    assert {"after", "lag", "deadline", "setups_wait", "share_setups"} == REAL_SHOP & set().union(
        *fields
    )


@pytest.mark.parametrize(("timing", "last"), [("gap", 0), ("semi-active", 9)])
def test_a_new_rule_is_obeyed_and_proved(one_operator, timing, last):
    schedule = decode(SHOP, [0, 1, 2], timing=timing)
    assert {task.job: task.start for task in schedule} == {"a": 3, "b": 5.5, "c": last}
    check_schedule(SHOP, schedule)
    with pytest.raises(ScheduleError, match=r"starts at 3, before 3\.5: the operator is busy"):
        check_schedule(SHOP, decode(replace(SHOP, notes={}), [0, 1, 2], timing=timing))


def test_a_new_rule_refuses_a_shop_that_is_read_or_solved(one_operator, tmp_path):
    jaxsched.save(wrong := replace(SHOP, notes={"walk": -1}), tmp_path / "shop.json")
    with pytest.raises(InputError, match=r"shop\.json: walk: must not be negative"):
        jaxsched.load(tmp_path / "shop.json")
    with pytest.raises(InputError, match="walk: must not be negative"):
        check_possible(wrong)
