"""A user's layers, constraints, limits and decoders in the evaluator."""

import pickle
from dataclasses import dataclass, replace
from functools import partial

import jax
import jax.numpy as jnp
import numpy as np
import pytest

import jaxsched
from jaxsched import Constraint, Decoder, InputError, Layer, Limit, Operation, Problem
from jaxsched.check import reference
from jaxsched.decode.own.records import own_parts
from jaxsched.device.tracing import signature
from tests.shops import drawn, flexible_shop, flow_shop, real_shop, replanned

SHOP, PLAIN = flexible_shop(0), flexible_shop(0, plain=True)
GOALS = ["makespan", "total_workload", "total_setup", "idle_time", "energy", "total_tardiness"]


def by_reference(instance, population, goals, timing):
    count = population.sequence.shape[1]
    plans = [
        reference.decode(instance, s, a[:count], timing) for s, a in zip(*population, strict=True)
    ]
    return plans, [list(jaxsched.objective_values(instance, plan, goals)) for plan in plans]


def with_operations(shop, change):
    jobs = [replace(job, operations=[*map(change, job.operations)]) for job in shop.jobs]
    return replace(shop, jobs=jobs)


def stretched(shop, factor):
    def longer(step):
        return replace(step, times={name: time * factor for name, time in step.times.items()})

    return with_operations(shop, longer)


class Cooling(Constraint):
    """A lot rests after each operation, as a `lag` would have it."""

    timings = ("gap", "semi-active")
    rest = 1.5

    def first_state(self, instance):
        return np.full(instance.lot_count, -np.inf)

    def earliest(self, last_ends, step):
        return jnp.where(last_ends[step.lot] < 0, 0, step.arrival + self.rest)

    def note(self, last_ends, step, start, end):
        return last_ends.at[step.lot].set(end)


@pytest.mark.parametrize("timing", ["gap", "semi-active"])
def test_a_constraint_gives_what_the_built_in_rule_does(form, timing):
    slower = Constraint(name="slow", duration=lambda _, step: 1.25 * step.duration, timings=timing)
    problem = Problem(SHOP, GOALS, timing, [Cooling(), slower])
    population = drawn(problem, 0, 11)
    same = with_operations(stretched(SHOP, 1.25), partial(replace, lag=1.5))
    plans, values = by_reference(same, population, GOALS, timing)
    assert problem.evaluate(population).tolist() == values
    if form == "cpu-form":
        assert problem.schedules(population) == plans


def test_a_duration_may_depend_on_the_start(form):
    @dataclass(frozen=True)
    class Deterioration(Constraint):
        rate: float = 0.25
        decimals: int = 6

        def duration_from(self, _, step, start):
            return step.duration + self.rate * jnp.floor(start / 10)

    shop = real_shop(0, resumable=True)
    problem = Problem(shop, ["makespan", "total_workload"], variant=Deterioration())
    population = drawn(problem, 0, 5)
    for plan, values in zip(
        problem.schedules(population), problem.evaluate(population).tolist(), strict=True
    ):
        jobs, work = {job.name: job for job in shop.jobs}, 0
        for task in plan:
            job = jobs[task.job]
            work += (
                job.operations[task.operation - 1].times[task.machine] * job.quantity / job.batches
            )
            work += 0.25 * (task.start // 10)
        assert values == [max(task.end for task in plan), work]
        point = jaxsched.Solution(tuple(values), plan)
        result = jaxsched.Result(
            shop, "", 0, 0, problem.objectives, (point,), variant=own_parts(problem)
        )
        jaxsched.check_result(result)


def test_a_limit_that_gives_nan_is_named():
    problem = Problem(flow_shop(0), "makespan", variant=Limit(lambda _: jnp.nan, 1, name="heat"))
    with pytest.raises(InputError, match=r"variant heat: .* a limit's measure that is NaN"):
        problem.evaluate(drawn(problem, 0, 3))


def test_a_constraint_that_no_native_loop_can_hold():
    def note(ends, step, start, end):
        return jnp.sort(ends.at[0].set(end))

    two_workers = Constraint(
        first_state=lambda _: jnp.zeros(2), earliest=lambda ends, _: ends[0], note=note
    )
    problem = Problem(PLAIN, "makespan", variant=two_workers)
    assert problem.timing == "semi-active" and not problem.tables.constraints[0].is_native
    for plan in problem.schedules(drawn(problem, 0, 11)):
        assert max(sum(t.start <= now.start < t.end for t in plan) for now in plan) <= 2


@pytest.mark.optimised
def test_layers_change_durations_and_rates_and_are_read(form):
    shop = real_shop(0, resumable=True)
    pace = Layer(
        "pace",
        1,
        3,
        per=1,
        duration=lambda one: one.duration * one.genes["pace"],
        power_factor=lambda one: jnp.full_like(one.duration, 0.5),
    )
    share = Layer("share", -1.0, 1.0, per="job")
    goals = [*GOALS, jaxsched.Objective("shares", lambda plan: plan.genes["share"].sum())]
    problem = Problem(shop, goals, variant=[pace, share])
    population = drawn(problem, 0, 11)
    genes, values = jax.device_get((problem.genes(population), problem.evaluate(population)))
    assert {*genes["pace"].flat} == {1, 2, 3} and genes["share"].shape == (11, 4)
    assert -1 <= genes["share"].min() < -0.5 and 0.5 < genes["share"].max() <= 1
    halved = replace(shop, machines=[replace(m, power=m.power / 2) for m in shop.machines])
    for row, (factor,) in enumerate(genes["pace"].tolist()):
        same = stretched(halved, factor)
        (expected,) = by_reference(same, population[row : row + 1], GOALS, "gap")[1]
        assert values[row] == pytest.approx([*expected, genes["share"][row].sum()], rel=1e-12)


def test_a_flow_shop_takes_limits_and_layers_that_are_read(form):
    late = Limit(lambda plan: plan.completion[0] - plan.genes["grace"][0], 40, name="first job")
    problem = Problem(flow_shop(0), "makespan", variant=[Layer("grace", 0, 9, per="job"), late])
    population = drawn(problem, 0, 37)
    decoded = jax.device_get(problem.decode(population))
    is_late = decoded.completion[:, 0] - decoded.genes["grace"][:, 0] > 40
    assert 0 < is_late.sum() < 37
    assert (problem.misses_deadlines(problem.evaluate(population)) == is_late).all()
    wild = population._replace(assignment=population.assignment + 10)
    with pytest.raises(InputError, match="the genes of the layer grace"):
        problem.evaluate(wild)


def test_limits_rank_as_deadlines_do():
    goals = ["total_workload", "makespan"]
    population = drawn(Problem(PLAIN), 0, 37)
    free = np.array(by_reference(PLAIN, population, goals, "semi-active")[1])
    bound = np.median(free[:, 1])
    problem = Problem(PLAIN, goals, "semi-active", Limit("makespan", bound))
    values, is_over = np.asarray(problem.evaluate(population)), free[:, 1] > bound
    assert (problem.misses_deadlines(values) == is_over).all() and is_over.any()
    assert (values[~is_over] == free[~is_over]).all()
    assert (values[is_over] > free.max(axis=0)).all()
    assert np.ptp(values[is_over] - free[is_over, 1:], axis=0).tolist() == [0, 0]


def one_at_a_time(chromosome):
    """On the quickest machines, with room for any setup and transport between two operations."""
    duration = chromosome.options.duration.min(axis=1)[chromosome.order] + 30
    start = jnp.zeros_like(duration).at[chromosome.order].set(jnp.cumsum(duration) - duration + 30)
    return {"start": start, "assignment": chromosome.options.duration.argmin(axis=1)}


def test_a_decoder_is_scored_as_the_checker_scores_it(form):
    goals = [*GOALS, "total_transport", "travel_distance", "cost", "max_workload"]
    problem = Problem(SHOP, goals, variant=Decoder(one_at_a_time))
    population = drawn(problem, 0, 5)
    values = [
        list(jaxsched.objective_values(SHOP, p, goals)) for p in problem.schedules(population)
    ]
    assert problem.evaluate(population).tolist() == values
    assert len({row[0] for row in values}) == 1 and len({row[2] for row in values}) > 1


def test_other_arrays_share_a_program_and_other_code_does_not():
    def made(rest):
        return Problem(PLAIN, "makespan", variant=Cooling(rest=rest))

    assert signature(made(jnp.array([1.0]).sum())) == signature(made(jnp.array([1.0]).sum()))
    assert signature(made(1.0)) != signature(made(2.0))
    again = pickle.loads(pickle.dumps(made(2.0)))
    assert signature(again) == signature(made(2.0))


@pytest.mark.parametrize("time", [1e9, np.nan])
def test_times_beyond_the_horizon_are_named(time):
    late = Constraint(prepare=lambda _: None, earliest=lambda _, step: jnp.array([time])[0])
    problem = Problem(PLAIN, "makespan", variant=late)
    with pytest.raises(InputError, match=r"variant Constraint: .* a NaN, .* set its `horizon`"):
        problem.evaluate(drawn(problem, 0, 11))


def stays(state, step):
    return step.arrival


MISTAKES = {
    "an object, such as Cooling": Cooling,
    "wrap a decoding function": one_at_a_time,
    "would change nothing": Constraint(),
    "needs both `first_state` and `note`": Constraint(first_state=lambda _: 0, earliest=stays),
    "durations: is never called; name it `duration`": type("Slow", (Layer,), {"durations": abs})(),
    r"earliest: must return one number, and returns shape \(2,\)": Constraint(
        earliest=lambda *_: jnp.zeros(2)
    ),
    r"note: must return a state shaped \(3,\), and returns \(\)": Constraint(
        first_state=lambda _: np.zeros(3), earliest=stays, note=lambda *times: times[-1]
    ),
    r"use jnp.where .*\(line \d+: .*max\(step": Constraint(
        earliest=lambda _, step: max(step.arrival, 3)
    ),
    "make any list or NumPy array": Constraint(earliest=lambda _, step: [1, 2][step.machine]),
    "earliest: AttributeError.*'ready'": Constraint(earliest=lambda _, step: step.ready),
    "layer x, duration: must return a value for each of the 11 operations": Layer(
        "x", duration=lambda one: one.duration.sum()
    ),
    "layer x, per: unknown value 'lots'": Layer("x", per="lots"),
    "high is 0, below low": Layer("x", 1, 0),
    "the name is taken": [Layer("x"), Layer("x")],
    "limit makespam: unknown objective": Limit("makespam", 3),
    "unknown key 'end'": Decoder(lambda one: {"start": one.release, "end": one.release}),
    "Cooling: would never be asked": [Decoder(one_at_a_time), Cooling()],
}


@pytest.mark.parametrize("message", MISTAKES)
def test_mistakes_get_messages(message):
    with pytest.raises(InputError, match=message):
        Problem(PLAIN, variant=MISTAKES[message])


def test_what_is_not_supported_is_refused_by_name():
    class Mine(Problem):
        pass

    longer = Layer("x", duration=lambda one: 2 * one.duration)
    shifts = jaxsched.Machine("M", shifts=jaxsched.Shifts(24, [[6, 14]]))
    unbroken = jaxsched.Instance([shifts], [jaxsched.Job("a", [Operation({"M": 5})])])
    for message, mistake in {
        "supports only semi-active, not gap": lambda: Problem(
            PLAIN, None, "gap", Constraint(earliest=stays)
        ),
        "takes the place of gap timing": lambda: Problem(
            PLAIN, None, "gap", Decoder(one_at_a_time)
        ),
        "needs a flexible shop": lambda: Problem(flow_shop(0), variant=Cooling()),
        "could move what has started": lambda: Problem(replanned(PLAIN, 0), variant=Cooling()),
        "need work that may pause": lambda: Problem(unbroken, variant=longer),
        "unknown attribute 'rests'; did you mean 'rest'": lambda: Cooling(rests=2),
        "Mine is a subclass of Problem": lambda: Mine(PLAIN).evaluate(drawn(Mine(PLAIN), 0, 1)),
    }.items():
        with pytest.raises(InputError, match=message):
            mistake()
