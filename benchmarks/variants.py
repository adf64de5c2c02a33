"""What speeds and variants, ours or a user's, cost in `evaluate`, beside the plain shop.

    python -m benchmarks.variants

Rivals are timed in turn, round after round, and each is given its best round.
"""

from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial

import jax

import jaxsched
from benchmarks.common import brandimarte, machine, print_table, public
from benchmarks.speed import ROWS, best_seconds
from examples import learning
from examples.no_wait import NoWait
from examples.tool_wear import ToolWear
from jaxsched import Problem, Speed

# The first are usual in papers on energy, and need a fine tick. Power is the square of the speed.
SPEEDS = {"1 to 2.1": (1, 1.3, 1.55, 1.75, 2.1), "0.5 to 2": (0.5, 0.8, 1, 1.25, 2)}
PACE = jaxsched.Layer("pace", 1.0, 2.0, duration=lambda one: one.duration / one.genes["pace"])


def evaluation(problem: Problem) -> Callable[[], object]:
    return partial(problem.evaluate, problem.sample(jax.random.key(0), ROWS))


def under_plain_vmap(problem: Problem) -> Callable[[], object]:
    """The decoder's own function and the makespan, with no check of the chromosomes."""
    (decoder,), duration = problem.variant, problem.options.duration.ravel()

    def makespan(sequence: jax.Array) -> jax.Array:
        chromosome = jaxsched.Chromosome(sequence, *[None] * 9)
        return (decoder.decode(chromosome) + duration).max()

    population = problem.sample(jax.random.key(0), ROWS)
    return partial(jax.jit(jax.vmap(makespan)), population.sequence)


def row(name: str, against: str, ours: Callable, rival: Callable) -> list[object]:
    seconds = best_seconds(ours, rival, rounds=20)
    times = (f"{one / ROWS * 1e6:.2f}" for one in seconds)
    return [name, against, *times, f"{seconds[0] / seconds[1]:.2f}×"]


def built_in_variants(shop: jaxsched.Instance) -> dict[str, jaxsched.Instance]:
    return {
        "7 operators": public("fjsp/brandimarte/Mk10.fjs", operators=7),
        "workers": public("variants/workers/BrandimarteMk10.fjs", format="workers"),
        "2 vehicles": public("variants/vehicles/Mk10.dat", format="vehicles"),
        "2 factories": public("fjsp/brandimarte/Mk10.fjs", factories=2),
        "waiting": replace(shop, waiting=True),
        "a tariff, with waiting": replace(shop, tariff=jaxsched.Tariff([1, 3, 2], 8)),
    }


def rows() -> Iterator[list[object]]:
    shop = brandimarte(10)
    shop = replace(shop, machines=[replace(one, power=3) for one in shop.machines])
    for timing in ("gap", "semi-active"):
        for goals in (None, "makespan,energy"):
            plain = evaluation(Problem(shop, goals, timing))
            for name, levels in SPEEDS.items():
                speeds = [Speed(level, round(level**2, 2)) for level in levels]
                ours = evaluation(Problem(replace(shop, speeds=speeds), goals, timing))
                label = f"five speeds, {name}; {timing}" + "; energy" * bool(goals)
                yield row(label, "plain Mk10", ours, plain)
    plain = evaluation(Problem(shop, timing="semi-active"))
    for name, changed in built_in_variants(shop).items():
        goals = "makespan,energy_cost" if changed.tariff else None
        ours = evaluation(Problem(changed, goals, "semi-active"))
        yield row(name, "plain Mk10, semi-active", ours, plain)
    variants = {"tool wear": ToolWear(), "learning": learning.variant, "a real pace": PACE}
    for name, variant in variants.items():
        ours = evaluation(Problem(shop, timing="semi-active", variant=variant))
        yield row(name, "plain Mk10, semi-active", ours, plain)
    for name in ("la01", "la16"):
        no_wait = Problem(
            public(f"variants/nowait-jobshop/{name}.txt"), "makespan", variant=NoWait()
        )
        yield row(f"no-wait {name}", "plain `vmap`", evaluation(no_wait), under_plain_vmap(no_wait))


if __name__ == "__main__":
    print(machine())
    print_table(["Shop", "Against", "µs a chromosome", "The other's", "Time"], rows())
