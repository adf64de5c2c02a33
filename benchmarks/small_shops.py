"""Seeded random shops of 15 to 25 operations with every feature, and objectives for each."""

import random

from jaxsched.model import Instance, Job, Machine, Operation, Rates
from jaxsched.model.objectives import OBJECTIVES


def small_shop(seed: int) -> Instance:
    """Its own objectives are a random pair for an even seed, and a triple for an odd one."""
    draw = random.Random(seed)
    names, families = [f"M{m + 1}" for m in range(draw.randint(3, 5))], ["a", "b", "c"]

    def table(keys: list[str], most: int) -> dict:
        return {a: {b: draw.randint(1, most) for b in keys if b != a} for a in keys}

    def operation() -> Operation:
        eligible = draw.sample(names, draw.randint(1, 3))
        return Operation(*({m: draw.randint(*span) for m in eligible} for span in ((1, 9), (0, 3))))

    jobs, left = [], draw.randint(15, 25)
    while left:
        steps = min(draw.randint(2, 4), left)
        batches = 2 if 2 * steps <= left and draw.random() < 0.25 else 1
        dates = {"release": draw.randint(0, 10), "due": draw.randint(15, 70)}
        sizes = {"quantity": batches * draw.randint(1, 2), "batches": batches}
        route, family = [operation() for _ in range(steps)], draw.choice(families)
        weight, left = draw.randint(1, 3), left - steps * batches
        jobs.append(Job(f"J{len(jobs) + 1}", route, family=family, weight=weight, **dates, **sizes))
    machines = [
        Machine(name, cell=f"C{m % 2}", power=draw.randint(1, 5), cost_rate=draw.randint(1, 5))
        for m, name in enumerate(names)
    ]
    return Instance(
        machines,
        jobs,
        name=f"small-{seed}",
        objectives=draw.sample(OBJECTIVES, 2 + seed % 2),
        family_setup=table(families, 5),
        transport=table(names, 3),
        cell_transport=table(["C0", "C1"], 2),
        distance=table(names, 9),
        rates=Rates(2, 3, 1),
    )
