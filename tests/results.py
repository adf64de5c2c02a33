"""Small results for tests that need no search."""

from dataclasses import replace
from pathlib import Path

from jaxsched.check.checker import objective_values
from jaxsched.check.reference import decode
from jaxsched.formats import load_result
from jaxsched.model.instance import Instance, Job, Machine, Operation
from jaxsched.model.own_parts import OwnPart
from jaxsched.model.result import Result, Solution, Task

SAMPLE = Path(__file__).parent / "samples" / "result-v1.json"
ODD_NAMES = (
    "</script><b id=markup>x",
    "=1+1",
    r"$\frac{$",
    "_hidden",
    "\x1b[31m[bold]red",
    '#N/A, "é"',
    "007",
)


def sample():
    """Four solutions of a shop with batches, thirds, setups, transport and due dates."""
    return load_result(SAMPLE)


def chromosome(instance, draw):
    """A random (sequence, assignment)."""
    if instance.shop == "flow":
        return draw.sample(range(len(instance.jobs)), len(instance.jobs)), None
    lots = [job for job in instance.jobs for _ in range(job.batches)]
    sequence = [lot for lot, job in enumerate(lots) for _ in job.operations]
    draw.shuffle(sequence)
    return sequence, [draw.randrange(len(step.times)) for job in lots for step in job.operations]


def result_of(instance, schedule, names=("makespan",)):
    solution = Solution(objective_values(instance, schedule, names), schedule)
    return Result(instance, "given", 0, 1, tuple(names), (solution,))


def front_of(*vectors):
    """A result with these values of the custom objectives a, b, c and so on."""
    result, names = sample(), tuple("abcdefgh"[: len(vectors[0])])
    front = tuple(Solution(vector, result.front[0].schedule) for vector in vectors)
    return replace(result, objectives=names, custom_objectives=names, front=front, history=())


def oddly_named():
    """Jobs, machines and more with names that some program would take for markup."""
    jobs = [Job(name, [Operation({name: 5})]) for name in ODD_NAMES]
    instance = Instance([Machine(name) for name in ODD_NAMES], jobs, ODD_NAMES[0] + ODD_NAMES[2])
    solution = Solution((5, 1, 2), decode(instance, range(len(jobs))))
    custom = (ODD_NAMES[0], ODD_NAMES[2] + ODD_NAMES[4])
    names = ("makespan", *custom)
    return Result(instance, ODD_NAMES[0], 0, 1, names, (solution,), custom_objectives=custom)


def hurried_result():
    """A result of a variant that sets durations. Its second operation pauses over a break."""
    machines = [Machine("saw", power=1), Machine("mill", power=2, breaks=[(2, 3)])]
    gear = Job("gear", [Operation({"saw": 2}), Operation({"mill": 4})])
    shop = Instance(machines, [gear], resumable=True)
    rows = Task("gear", 1, 1, "saw", 0, 1.37), Task("gear", 1, 2, "mill", 1.37, 6.01)
    point = Solution((6.01, 5.01, 8.65), rows, genes={"pace": (1.46, 1.1)})
    objectives = "makespan", "total_workload", "energy"
    pace = OwnPart("layer", "pace", ("duration",), has_check=True)
    return Result(shop, "nsga2", 0, 1, objectives, (point,), variant=(pace,))
