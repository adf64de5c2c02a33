import copy
import pickle
from dataclasses import replace
from decimal import Decimal
from fractions import Fraction

import numpy as np
import pytest

from jaxsched.formats import load
from jaxsched.model.errors import InputError
from jaxsched.model.instance import FlowJob, Instance, Job, Machine, Operation, Rates
from jaxsched.model.objectives import OBJECTIVES, available_objectives, check_objectives

STEP = Operation({"A": 1})


def shop(**changes):
    return Instance(**{"machines": ["A", "B"], "jobs": [Job("j", [STEP], family="F")], **changes})


def flow(**changes):
    return shop(**{"jobs": [FlowJob("j", [1, 2], sublots=3)], **changes})


def test_an_instance_keeps_copies_that_cannot_change():
    times, notes, table = {"A": 1}, {"tags": ["x"]}, {"A": {"B": 2}}
    instance = shop(jobs=[Job("j", [Operation(times)])], notes=notes, transport=table)
    times["A"] = table["A"]["B"] = 9
    notes["tags"].append("y")
    assert instance.jobs == (Job("j", (STEP,)),)
    assert (instance.notes, instance.transport) == ({"tags": ("x",)}, {"A": {"B": 2}})
    with pytest.raises(TypeError, match="cannot change"):
        instance.transport["A"]["B"] = 3


def test_instances_pickle_compare_hash_and_print_briefly():
    instance = load("cell-4x6-batches")
    for twin in (pickle.loads(pickle.dumps(instance)), copy.deepcopy(instance)):
        assert twin == instance and hash(twin) == hash(instance)
    assert replace(instance, rates=Rates()) != instance
    assert repr(instance) == (
        "Instance('cell-4x6-batches', shop='flexible', jobs=4, machines=6, operations=26)"
    )
    assert (instance.lot_count, instance.cells) == (8, ("C1", "C2"))
    assert (flow().operation_count, instance.families) == (6, ("F1", "F2"))


@pytest.mark.parametrize(
    ("given", "kept"),
    [
        (np.int32(7), 7),
        (np.uint64(7), 7),
        (np.float32(0.1), 0.1),
        (np.float64(2.5), 2.5),
        (4.0, 4),
        (-0.0, 0),
        (Decimal("0.10"), 0.1),
        (Fraction(1, 8), 0.125),
        (10**15, 10**15),
    ],
)
def test_numbers_become_plain(given, kept):
    time = Operation({"A": given}).times["A"]
    assert time == kept and type(time) is type(kept)


def test_arrays_stand_for_lists():
    assert FlowJob(np.str_("j"), np.array([1, 2]), np.int8(2)) == FlowJob("j", (1, 2), 2)


@pytest.mark.parametrize(
    ("given", "cause"),
    [
        (True, "expected a number"),
        (np.True_, "expected a number"),
        ("3", "expected a number"),
        (None, "expected a number"),
        (float("nan"), "NaN"),
        (float("inf"), "above the limit"),
        pytest.param(10**5000, "above the limit", id="huge"),
        (-1, "negative"),
        (Fraction(1, 3), "exactly"),
        (Decimal("0.1000000000000000000001"), "exactly"),
        (Decimal("1e-9999"), "exactly"),
    ],
)
def test_bad_numbers_are_refused(given, cause):
    with pytest.raises(InputError, match=rf"times\['A'\]: .*{cause}"):
        Operation({"A": given})


@pytest.mark.parametrize(
    ("build", "message"),
    [
        (lambda: shop(jobs=[]), "jobs: must not be empty"),
        (lambda: shop(jobs=[{"name": "j"}]), "expected Job or FlowJob"),
        (lambda: shop(machines="AB"), "expected a list"),
        (lambda: shop(machines={"A", "B"}), "expected a list"),
        (lambda: shop(machines=["A", "A"]), "'A' is repeated"),
        (lambda: shop(jobs=[Job("j", [STEP])] * 2), "'j' is repeated"),
        (lambda: shop(jobs=[Job("j", [STEP]), FlowJob("k", [1, 1])]), "cannot be mixed"),
        (lambda: shop(machines=["B"]), "job 'j', operation 1: unknown machine 'A'"),
        (lambda: shop(transport={"A": {"C": 1}}), "transport: unknown machine 'C'"),
        (lambda: shop(distance={"C": {}}), "distance: unknown machine 'C'"),
        (lambda: shop(family_setup={"f": {"F": 1}}), "unknown family 'f'; did you mean 'F'"),
        (lambda: shop(objectives=["makespam"]), "did you mean 'makespan'"),
        (lambda: shop(objectives="makespan"), "expected a list"),
        (lambda: shop(notes={"when": object()}), "cannot be stored"),
        (lambda: shop(jobs=[Job("j", [STEP], batches=10**9)]), "too many operations"),
        (lambda: Job("j", [STEP], batches=1.5), "batches: expected a whole number"),
        (lambda: Job("j", [STEP], quantity=0), "quantity: must be more than 0"),
        (lambda: Job(" ", [STEP]), "name must not be empty"),
        (lambda: Operation({}), "at least one eligible machine"),
        (lambda: Operation({"A": 1}, {"B": 1}), "has a setup but no time"),
        (lambda: flow(machines=["A"]), "2 times for 1 machines"),
        (lambda: flow(transport={"A": {"B": 1}}), "transport: has no meaning"),
        (lambda: flow(rates=Rates(1)), "rates: has no meaning"),
        (lambda: flow(machines=["A", Machine("B", cost_rate=1)]), "cost_rate: has no meaning"),
        (lambda: flow(objectives=["cost"]), "does not apply to a flow shop"),
        (lambda: flow(jobs=[FlowJob("j", [1, 1], 10**9)]), "too many operations"),
    ],
)
def test_faults_are_refused_on_construction(build, message):
    with pytest.raises(InputError, match=message):
        build()


def test_diagonal_entries_and_families_of_other_days_are_legal():
    table = {"F": {"F": 1, "G": 2}}
    assert shop(family_setup=table, transport={"A": {"A": 1}}).family_setup == table


@pytest.mark.parametrize(
    ("changes", "gained"),
    [
        (
            {"jobs": [Job("j", [STEP], due=0)]},
            {"total_tardiness", "total_earliness", "max_tardiness", "tardy_jobs"},
        ),
        ({"jobs": [Job("j", [Operation({"A": 1}, {"A": 1})])]}, {"total_setup"}),
        ({"family_setup": {"F": {"F": 1}}}, {"total_setup"}),
        ({"machines": [Machine("A", family_setup={"F": {"F": 1}})]}, {"total_setup"}),
        ({"transport": {"A": {"B": 1}}}, {"total_transport"}),
        ({"cell_transport": {"x": {"y": 1}}}, {"total_transport"}),
        ({"distance": {"A": {"B": 1}}}, {"travel_distance"}),
        ({"machines": [Machine("A", power=1)]}, {"energy"}),
        ({"machines": [Machine("A", cost_rate=1)]}, {"cost"}),
        ({"rates": Rates(transport_power=1, handling_cost=1)}, {"energy", "cost"}),
    ],
)
def test_an_objective_needs_its_data(changes, gained):
    always = {"makespan", "total_flow_time", "total_workload", "max_workload", "idle_time"}
    instance = shop(**changes)
    assert set(available_objectives(instance)) == always | gained
    check_objectives(instance, list(always | gained))
    for name in set(OBJECTIVES) - always - gained:
        with pytest.raises(InputError, match=f"{name} needs"):
            check_objectives(instance, [name])


def test_the_jobs_of_a_kind_cost_nothing_to_ask_for_in_a_loop():
    flexible, flow = load("kacem-4x5"), load("lots-6x3")
    assert flexible.flexible_jobs is flexible.jobs and flexible.flow_jobs == ()
    assert flow.flow_jobs is flow.jobs and flow.flexible_jobs == ()


def test_a_job_of_many_lots_may_come_after_another():
    part = Job("part", [Operation({"m": 1})], quantity=10_000, batches=10_000)
    pump = Job("pump", [Operation({"m": 1}, after=["part"])], quantity=10_000, batches=10_000)
    assert Instance(["m"], [part, pump]).operation_count == 20_000
