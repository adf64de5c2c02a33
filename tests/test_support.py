"""The table in docs/support.md is what the code does. Nothing here is compiled."""

import re
from dataclasses import replace

import pytest

import jaxsched
from jaxsched import After, Constraint, Decoder, InputError, Layer, Limit, Problem, Shifts, Speed
from jaxsched.algorithms import ALGORITHMS, create
from jaxsched.algorithms.searchable import needs_evaluator
from jaxsched.generators import add_fuzzy_times, add_scenarios, flow_shop, hybrid_flow_shop
from tests import shops
from tests.pages import ROOT

PAGE = (ROOT / "docs" / "support.md").read_text(encoding="utf-8")
SHOP, LINE = shops.flexible_shop(0), flow_shop(3, 2)


def stated_rows():
    """By kind of shop and variant, the cells."""
    found = {}
    for kind, rows in re.findall(r"^\| \*\*(\w+) shops\*\*.*\n((?:\| \[.*\n)+)", PAGE, re.M):
        for name, cells in re.findall(r"^\| \[(.*?)\]\S+ \| (.*) \|$", rows, re.M):
            found[kind.lower(), name] = cells.split(" | ")
    return found


def named_in(column):
    (cell,) = re.findall(rf"^\| {column} \| (.*) \|$", PAGE, re.M)
    return re.findall("`(.+?)`", cell)


def case(shop, variant=None, objective="makespan"):
    return shop, variant, objective


def with_machines(**changes):
    return replace(SHOP, machines=[replace(one, **changes) for one in SHOP.machines])


def with_last_step(**changes):
    *others, job = SHOP.jobs
    route = [*job.operations[:-1], replace(job.operations[-1], **changes)]
    return replace(SHOP, jobs=[*others, replace(job, operations=route)])


def with_variant(name):
    return [case(shops.with_variants(SHOP, 0, [name]))]


def as_given(chromosome):
    return chromosome.duration


def last_end(schedule):
    return schedule.end.max()


def in_either_shop(shop):
    uncertain = add_scenarios(shop, 2), add_fuzzy_times(shop)
    return {
        "Scenarios, fuzzy times": [case(one, None, "expected_makespan") for one in uncertain],
        "Your objective or limit": [case(shop, None, last_end), case(shop, Limit("makespan", 99))],
        "Your layer, only read": [case(shop, Layer("own", 0, 1))],
    }


CASES = {
    "flexible": {
        "Lots, setups, transport": [case(SHOP)],
        "Modes, speeds": [case(shops.shop_with_modes(0))],
        "Hybrid flow shop": [case(hybrid_flow_shop(3, 2))],
        "Lags, assemblies, deadlines": [
            case(shops.with_deadlines(with_last_step(lag=1, after=[After("J0")]), 0))
        ],
        "Calendars": [
            case(with_machines(breaks=[(5, 6)])),
            case(with_machines(shifts=Shifts(100, [(0, 90)]))),
        ],
        "Shared setups": [case(replace(SHOP, share_setups=True))],
        "Setups that wait": [case(replace(SHOP, setups_wait=True))],
        "Resources": with_variant("resources"),
        "Vehicles": with_variant("vehicles"),
        "Factories": with_variant("factories"),
        "Tariff, without waiting": with_variant("tariff"),
        "Waiting": with_variant("waiting"),
        # Zero times would keep scenarios from gap timing.
        **in_either_shop(jaxsched.generators.flexible_shop(3, 2, operations=2, eligible=2)),
        "Your layer of rates": [case(SHOP, Layer("own", 0, 1, power_factor=as_given))],
        "Your layer of durations": [case(SHOP, Layer("own", 0, 1, duration=as_given))],
        "Your constraint or decoder": [
            case(SHOP, Constraint(earliest=lambda _, step: step.arrival)),
            case(SHOP, Decoder(as_given)),
        ],
    },
    "flow": {
        "Sublots, setups, deadlines": [case(shops.flow_shop_with_setups(0))],
        "No-wait, blocking": [case(replace(LINE, buffers=one)) for one in ("no-wait", "blocking")],
        "Factories": [case(replace(LINE, factories=2))],
        "Speeds": [case(replace(LINE, speeds=[Speed(1), Speed(2)]))],
        **in_either_shop(LINE),
    },
}
# So that a mistake in a case does not pass for a "no".
REFUSAL = "support|flexible shop|flow shop|takes the place of|a plan|differ in size|vehicles"


def works(attempt):
    try:
        attempt()
    except InputError as error:
        if not re.search(REFUSAL, str(error)):
            raise
        return "no"
    return "yes"


def cells_of(shop, variant, objective):
    def problem_of(shop, objective=objective, timing=None):
        return Problem(shop, [objective], timing, variant)

    def solved_by(*names):
        (answer,) = {works(lambda name=name: create(name).fitted(problem)) for name in names}
        return answer

    def padded_with(other):
        return works(lambda: jaxsched.pad([problem, other]))

    problem, plan = problem_of(shop), shops.random_schedule(shop, 0)
    auto = solved_by("auto")
    padding = padded_with(problem_of(replace(shop, jobs=shop.jobs[:-1])))
    uncertain = shop if shop.scenarios else replace(shop, scenarios=[0.5, 0.5])
    return [
        "bred" if auto == "yes" and needs_evaluator(problem) else auto,
        solved_by(*named_in("General"), "pymoo:NSGA2"),
        solved_by(*named_in("Papers'")),
        solved_by("insga2"),
        "\N{EN DASH}" if shop.shop == "flow" else works(lambda: problem_of(shop, timing="gap")),
        works(lambda: problem_of(jaxsched.replan(shop, plan, 1))),
        "same size" if padding == "no" and padded_with(problem) == "yes" else padding,
        works(lambda: Problem(uncertain, [objective, "worst_makespan"], variant=variant)),
    ]


@pytest.mark.parametrize(("kind", "name"), [(kind, name) for kind in CASES for name in CASES[kind]])
def test_a_row_is_what_the_code_does(kind, name):
    for one in CASES[kind][name]:
        assert one[0].shop == kind
        assert cells_of(*one) == stated_rows()[kind, name]


def test_every_row_is_tried_and_every_algorithm_has_a_column():
    assert set(stated_rows()) == {(kind, name) for kind in CASES for name in CASES[kind]}
    assert {"auto", *named_in("General"), *named_in("Papers'"), "insga2"} == set(ALGORITHMS)
