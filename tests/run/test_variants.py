"""A user's variant in `solve`, results, checkpoints and sweeps, and the test for their own."""

import pickle
from dataclasses import replace

import jax.numpy as jnp
import pytest

import jaxsched
from examples.learning import Learning, training
from jaxsched import DeadlineError, InputError, Limit, Problem, ScheduleError
from jaxsched.device.tracing import signature
from jaxsched.run import programs
from tests.run import cheap
from tests.run.cheap import course
from tests.shops import flexible_shop

SHOP = flexible_shop(0, plain=True)
GOALS = ["makespan", "total_workload"]


class Resampling(jaxsched.Algorithm):
    """Draws every generation afresh, which compiles quickly and varies every layer."""

    name = "resampling"

    population_size: int = 12
    archive_size: int = 8

    def step(self, key, problem, state):
        population = problem.sample(key, self.population_size)
        values = problem.evaluate(population)
        return state.record(population, values).advance(population, values)


def variant(at_most=99, index=0.322):
    return [training, Learning(index=index), Limit("max_workload", at_most)]


def solve(**options):
    return jaxsched.solve(SHOP, Resampling, **{"objectives": GOALS, "variant": variant()} | options)


def test_the_saved_schedules_are_the_ones_that_were_evaluated(tmp_path, cli):
    result = solve(generations=3, variant=variant(at_most=14))
    assert result.timing == "semi-active" and result.front != solve(generations=3).front
    assert result.history[-1].best == tuple(result.values.min(axis=0))
    result.save(tmp_path / "result.json")
    again = jaxsched.load_result(tmp_path / "result.json")
    assert (again.front, again.variant) == (result.front, result.variant)
    for point in again.front:
        assert point.objectives[0] == max(task.end for task in point.schedule)
        assert len(point.genes["training"]) == 3
    assert "Learning" in " ".join(jaxsched.unproved(again))
    assert jaxsched.unproved(again, variant(14)) == ()
    with pytest.raises(ScheduleError, match="fails the check of 'Learning'"):
        jaxsched.check_result(again, variant(14, index=0.9))
    for message, other in {
        "made with a limit of 14, not 99": variant(),
        "not made with 'other'; its parts are 'training'": Learning(name="other"),
        r"must return nothing, True, False or a message": Learning(check=lambda *_: ["too slow"]),
    }.items():
        with pytest.raises(InputError, match=message):
            jaxsched.check_result(again, other)
    status, _, _ = cli("check", tmp_path / "result.json")
    assert status == 0
    assert solve(generations=0, seed=5, warm_start=again).values[0, 0] <= result.values[0, 0]


def test_a_limit_that_nothing_meets_is_named():
    with pytest.raises(DeadlineError, match="misses the limit 'max_workload' by") as caught:
        solve(generations=1, variant=variant(at_most=0))
    assert caught.value.excesses["max_workload"] > 0 and not caught.value.late


def test_a_checkpoint_goes_on_only_with_its_own_variant(tmp_path, monkeypatch):
    file = tmp_path / "run.npz"
    solve(generations=1, checkpoint=file)
    assert course(solve(generations=3, checkpoint=file)) == course(solve(generations=3))
    for other in (variant(index=0.9), variant(at_most=98), variant()[2]):
        with pytest.raises(InputError, match="was made with another variant"):
            solve(generations=4, checkpoint=file, variant=other)
    monkeypatch.setattr("jax.__version__", "later")
    assert solve(generations=4, checkpoint=file).generations == 4
    monkeypatch.setattr("jax.__version__", "later still")
    with pytest.raises(InputError, match="your variant gave other values"):
        solve(generations=5, checkpoint=file, variant=variant(index=0.9))


def test_a_sweep_reuses_no_run_of_another_variant(tmp_path):
    def sweep(index):
        text = "from tests.run.test_variants import variant\nparts = variant(index={})"
        (tmp_path / "mine.py").write_text(text.format(index))
        spec = {"instances": [SHOP], "objectives": GOALS, "algorithms": Resampling}
        spec |= {"variant": f"{tmp_path / 'mine.py'}:parts", "generations": 3, "seeds": "0-1"}
        return jaxsched.sweep(spec, tmp_path / "out", summary=False)

    assert course(next(iter(sweep(0.322).results()))) == course(solve(generations=3))
    assert (sweep(0.322).reused, sweep(0.5).reused) == (2, 0)


def test_a_sweep_over_shops_of_many_sizes_compiles_once(tmp_path, monkeypatch):
    shapes, once = set(), programs._once
    monkeypatch.setattr(programs, "_once", lambda key, work: shapes.add(key) or once(key, work))
    shops = [jaxsched.generators.lot_streaming(jobs, jobs - 2, seed=jobs) for jobs in (4, 6, 7)]
    study = cheap.sweep(tmp_path, instances=shops, seeds="0-1", pad=True)
    assert len([key for key in shapes if key[0] == "steps"]) == 1
    assert [len(result.front[0].sequence) for result in study.results()] == [4, 4, 6, 6, 7, 7]
    padded = jaxsched.pad([Problem(shop) for shop in shops])[0]
    assert signature(pickle.loads(pickle.dumps(padded))) == signature(padded)


def rested(instance, solution, rest=2):
    """Semi-active timing in which a lot rests before each operation."""
    routes = [job.operations for job in instance.jobs]
    steps = [step for route in routes for step in route]
    following = [sum(map(len, routes[:job])) for job in range(len(routes))]
    ready, free, starts = [job.release for job in instance.jobs], {}, [0] * len(steps)
    for job in solution.sequence:
        number = following[job]
        machine = sorted(steps[number].times)[solution.assignment[number]]
        starts[number] = max(ready[job] + rest, free.get(machine, 0))
        ready[job] = free[machine] = starts[number] + steps[number].times[machine]
        following[job] += 1
    return starts


def test_the_conformance_test_passes_a_sound_variant_and_names_each_fault():
    rest = jaxsched.Constraint(name="rest", earliest=lambda _, step: step.arrival + 2, decimals=0)

    def conform(variant=rest, **options):
        return jaxsched.check_variant(SHOP, variant, "makespan", size=4, **options)

    report = conform(twin=rested)
    assert "start as those of the twin" in report and "'rest' is not proved" in report
    with pytest.raises(ScheduleError, match=r"chromosome 0, job .* and in the twin at"):
        conform(twin=lambda *given: rested(*given, rest=1))
    rest.check = lambda instance, solution: "too soon"
    with pytest.raises(ScheduleError, match="chromosome 0: fails the check of 'rest': too soon"):
        conform()
    at_once = jaxsched.Decoder(lambda one: jnp.zeros_like(one.duration))
    with pytest.raises(ScheduleError, match=r"chromosome 0, row \d+ .* starts at 0, before"):
        conform(at_once)


def test_the_conformance_test_notices_forms_that_differ(monkeypatch):
    evaluate = Problem.evaluate

    def uneven(problem, population):
        return evaluate(problem, population) + (not jaxsched.device.kernel.on_cpu())

    monkeypatch.setattr(Problem, "evaluate", uneven)
    rest = jaxsched.Constraint(name="rest", earliest=lambda _, step: step.arrival + 2, decimals=0)
    with pytest.raises(InputError, match="in the form for a GPU"):
        jaxsched.check_variant(replace(SHOP), rest, "makespan", size=4)
