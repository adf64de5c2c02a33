"""PyJobShop's models are converted with their optimum, or refused by name."""

import itertools
import random
from dataclasses import field, fields, make_dataclass, replace

import pyjobshop
import pytest
from pyjobshop import Model

from jaxsched import After, InputError, Mode, Resource, from_pyjobshop
from tests.exhaustive import all_values

TERMS = "makespan tardy_jobs total_flow_time total_tardiness max_tardiness total_setup_time"


def two_jobs(**task_rules):
    model = Model()
    machines = [model.add_machine(name="saw"), model.add_machine(name="mill")]
    tasks = []
    for times in ([1, 9], [9, 1]):
        job = model.add_job(due_date=9, deadline=40)
        tasks.append([model.add_task(job, **task_rules) for _ in times])
        for task, machine, duration in zip(tasks[-1], machines, times, strict=True):
            model.add_mode(task, machine, duration)
        model.add_end_before_start(*tasks[-1])
    model.set_objective(weight_makespan=1)
    return model, machines, tasks


def random_model(seed):
    """Four tasks that use, in turn, everything that is converted."""
    draw, model = random.Random(seed), Model()
    term = TERMS.split()[seed % 6]
    is_flow, has_setups = seed % 5 == 0, term == "total_setup_time" or seed % 4 == 0
    breaks = [(2, 4), (4, 5), (9, 11)] * (not is_flow and not has_setups)
    machines = [model.add_machine(breaks), model.add_machine()]
    tasks = []
    for _ in range(2):
        weight = 1 if term == "total_flow_time" else draw.randint(0, 3)
        job = model.add_job(weight, draw.randint(0, 3), draw.randint(20, 40), draw.randint(0, 9))
        for step in range(2):
            rules = {"latest_end": draw.randint(15, 40)} if step else {}
            if not is_flow:
                rules |= {"earliest_start": draw.randint(0, 4), "allow_breaks": draw.random() < 0.5}
            tasks.append(model.add_task(job, **rules))
            for machine in [machines[step]] if is_flow else draw.sample(machines, 1 + step):
                model.add_mode(tasks[-1], machine, draw.randint(has_setups, 5))
        model.add_end_before_start(*tasks[-2:], 0 if is_flow else draw.randint(0, 2))
    if is_flow:
        model.add_same_sequence(*machines, tasks[::-1][1::2], tasks[::-1][::2])
    elif seed % 3:
        model.add_end_before_start(tasks[draw.randint(0, 1)], tasks[draw.randint(2, 3)], 1)
    for machine in machines * has_setups:
        for before, after in itertools.permutations(tasks, 2):
            model.add_setup_time(machine, before, after, draw.randint(0, 4))
    model.set_objective(**{"weight_makespan": seed % 2} | {f"weight_{term}": 3})
    return model


def assert_same_optimum(model):
    shop, theirs = from_pyjobshop(model), model.solve(display=False, num_workers=1)
    weights = shop.notes.get("objective_weights", dict.fromkeys(shop.objectives, 1))
    sums = [
        sum(weight * value for weight, value in zip(weights.values(), values, strict=True))
        for values in all_values(shop, list(weights))
    ]
    assert min(sums, default=float("inf")) == theirs.objective
    return shop


@pytest.mark.parametrize("seed", range(24))
def test_the_optimum_is_the_same(seed):
    assert (assert_same_optimum(random_model(seed)).shop == "flow") == (seed % 5 == 0)


def test_branches_and_tasks_of_no_job_become_jobs():
    model, machines, tasks = two_jobs()
    branch, loose = model.add_task(model.jobs[0]), model.add_task()
    for task in (branch, loose):
        model.add_mode(task, machines[1], 3)
    model.add_end_before_start(branch, tasks[0][1], 2)
    model.add_end_before_start(tasks[1][1], loose)
    model.set_objective(weight_makespan=1, weight_total_tardiness=2)
    shop = assert_same_optimum(model)
    assert [job.name for job in shop.jobs] == ["J1", "J1.4", "J2", "task 5"]
    assert shop.jobs[0].operations[1].after == (After("J1.4", 1, 2),)


def test_same_sequence_must_pair_the_tasks_of_one_job():
    model, machines, (a, b) = two_jobs()
    model.add_same_sequence(*machines)
    assert assert_same_optimum(model).shop == "flow"
    model, machines, (a, b) = two_jobs()
    model.add_same_sequence(*machines, [a[0], b[0]], [b[1], a[1]])
    assert model.solve(display=False, num_workers=1).objective == 20
    with pytest.raises(InputError, match=r"same_sequence 0: .* different jobs, as 0 and 3"):
        from_pyjobshop(model)


def test_same_sequence_without_lists_pairs_tasks_by_their_numbers():
    model = Model()
    machines, jobs = [model.add_machine() for _ in "12"], [model.add_job() for _ in "ab"]
    tasks = [model.add_task(jobs[number]) for number in (0, 1, 1, 0)]
    for number, task in enumerate(tasks):
        model.add_mode(task, machines[number // 2], 1)
    model.add_end_before_start(tasks[0], tasks[3])
    model.add_end_before_start(tasks[1], tasks[2])
    model.add_same_sequence(*machines)
    with pytest.raises(InputError, match="different jobs, as 0 and 2"):
        from_pyjobshop(model)


def line_without_buffers(idle, delay=0, routes=([1, 4, 1], [1, 1, 5], [3, 1, 1], [2, 5, 3])):
    model = Model()
    machines = [model.add_machine() for _ in idle]
    for times in routes:
        job = model.add_job()
        tasks = [model.add_task(job, allow_idle=one) for one in idle]
        for task, machine, time in zip(tasks, machines, times, strict=True):
            model.add_mode(task, machine, time)
        for pair in itertools.pairwise(tasks):
            model.add_end_at_start(*pair, delay)
    model.set_objective(weight_total_flow_time=1)
    return model


def test_end_at_start_is_no_wait_or_blocking():
    assert assert_same_optimum(line_without_buffers([False] * 3)).buffers == "no-wait"
    assert assert_same_optimum(line_without_buffers([True, True, False])).buffers == "blocking"
    for model, words in (
        (line_without_buffers([True, False, False]), "task 1: .*only some"),
        (line_without_buffers([False] * 3, delay=1), "no end_at_start but between"),
        (line_without_buffers([False] * 3, routes=[[1, 0, 1]] * 2), "with one job order"),
    ):
        with pytest.raises(InputError, match=words):
            from_pyjobshop(model)


def changed(path, change):
    """The data of two jobs, with `change` applied to the first record at `path`."""
    model, machines, tasks = two_jobs()
    model.add_setup_time(machines[0], tasks[0][0], tasks[1][0], 1)
    model.add_same_sequence(*machines)
    data = model.data()
    if not path:
        return change(data)
    owner = data.constraints if hasattr(data.constraints, path) else data
    if isinstance(found := getattr(owner, path), list):
        found[0] = change(found[0])
    else:
        setattr(owner, path, change(found))
    return data


@pytest.mark.parametrize(
    ("path", "values", "words"),
    [
        ("resources", {"no_idle": True}, "resource 0: .*no_idle"),
        ("resources", {"breaks": [(1, 2)]}, "setup_times 0: .*during a break"),
        ("tasks", {"allow_idle": True}, "task 0: jaxsched has no blocking"),
        ("tasks", {"optional": True}, "task 0: .*optional"),
        ("tasks", {"latest_start": 5}, "task 0: .*latest_start"),
        ("tasks", {"earliest_end": 5}, "task 0: .*earliest_end"),
        ("tasks", {"latest_end": 5}, "task 0: .*latest_end"),
        ("modes", {"demands": [1]}, "mode 0: .*demands"),
        ("modes", {"resources": [0, 1], "demands": []}, "resource 1: .*first in one mode"),
        ("modes", {"resources": [1]}, "no same_sequence but on all machines"),
        ("end_before_start", {"delay": -1}, "end_before_start 0: .*negative"),
        ("objective", {"weight_total_earliness": 1}, "objective: .*waiting .*total_earliness"),
    ],
)
def test_what_we_lack_is_named(path, values, words):
    with pytest.raises(InputError, match=words):
        from_pyjobshop(changed(path, lambda part: replace(part, **values)))


def test_renewables_and_further_machines_become_resources():
    model = Model()
    saw, ann, bob = (model.add_machine(name=name) for name in ("saw", "ann", "bob"))
    power, task = model.add_renewable(5, name="power"), model.add_task(model.add_job())
    model.add_mode(task, [saw, ann], 3)
    model.add_mode(task, [power, saw, bob], 2, demands=[2, 0, 0])
    shop = from_pyjobshop(model)
    assert shop.resources == (Resource("ann"), Resource("bob"), Resource("power", 2))
    modes = Mode("saw", 3, uses=["ann"]), Mode("saw", 2, uses=["bob", "power"])
    assert shop.jobs[0].operations[0].modes == modes and len(shop.machines) == 1
    model.add_mode(task, [saw, power], 4, demands=[0, 3])
    with pytest.raises(InputError, match=r"resource 3: .*demands of different sizes"):
        from_pyjobshop(model)


def test_mode_dependencies_that_keep_a_job_together_are_factories():
    model = Model()
    machines, job = [model.add_machine() for _ in range(4)], model.add_job()
    tasks = model.add_task(job), model.add_task(job)
    modes = [model.add_mode(tasks[n % 2], machine, 1) for n, machine in enumerate(machines)]
    model.add_end_before_start(*tasks)
    model.add_mode_dependency(modes[0], [modes[1]])
    with pytest.raises(InputError, match="no mode_dependencies but"):
        from_pyjobshop(model)
    model.add_mode_dependency(modes[2], [modes[3]])
    assert [one.factory for one in from_pyjobshop(model).machines] == ["F1", "F1", "F2", "F2"]


def test_other_resources_and_constraints_are_named():
    for kind, words in ((pyjobshop.Renewable, "modes without"), (pyjobshop.Consumable, "consum")):
        with pytest.raises(InputError, match=f"no {words}"):
            from_pyjobshop(changed("resources", lambda _, kind=kind: kind(2)))
    known = {
        "end_before_start",
        "end_at_start",
        "setup_times",
        "same_sequence",
        "mode_dependencies",
    }
    others = {one.name for one in fields(pyjobshop.Constraints)}
    for name in others - known:
        data = two_jobs()[0].data()
        getattr(data.constraints, name).append((0, 1))
        with pytest.raises(InputError, match=f"no {name} constraints"):
            from_pyjobshop(data)


@pytest.mark.parametrize(
    "path",
    [
        *("", "jobs", "resources", "tasks", "modes", "objective", "constraints"),
        *("end_before_start", "setup_times", "same_sequence"),
    ],
)
def test_a_field_of_a_later_version_is_refused_if_it_is_set(path):
    def later(part, **values):
        novel = [("novelty", int, field(default=1))]
        kind = make_dataclass(type(part).__name__, novel, bases=(type(part),))
        return kind(**{one.name: getattr(part, one.name) for one in fields(part)}, **values)

    assert from_pyjobshop(changed(path, later)) == from_pyjobshop(changed("", lambda data: data))
    with pytest.raises(InputError, match="jaxsched has no novelty"):
        from_pyjobshop(changed(path, lambda part: later(part, novelty=0)))
