"""What a release stores and finds. `python -m tests.frozen FOLDER` writes it as samples.

A folder of samples is never written again: it stands for the files that users have.
"""

import json
import shutil
import sys
from contextlib import nullcontext
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import numpy as np

import jaxsched
from jaxsched.cli import main
from jaxsched.device.kernel import accelerator_forms
from tests import shops

SECOND_RELEASE = Path(__file__).parent / "samples" / "release-2"


class Run(NamedTuple):
    """`shop` is a bundled name or a sample. A checkpoint is kept from generation `saved_at`."""

    algorithm: str
    shop: str
    generations: int
    settings: dict
    saved_at: int | None = None


def _auto(shop, saved_at=None, **settings):
    sizes = {"population_size": 4, "moves": 20, "archive_size": 8, "bred_size": 0}
    return Run("auto", shop, 4, sizes | settings, saved_at)


def _replanning(algorithm, saved_at=None, **settings):
    goals = {"objectives": ["makespan", "plan_change"], "timing": "semi-active"}
    settings = goals | {"population_size": 10} | settings
    return Run(algorithm, "replanned-plain.json", 15, settings, saved_at)


# Shops and sizes are those of the tests beside each table's own, so nothing more is compiled.
PLAIN_RUNS = {
    "auto": _auto("iga-8x8", 2),
    "auto-makespan": _auto("kacem-15x10", objectives="makespan"),
    "auto-flow": _auto("lots-9x5", 2),
    "auto-bred": _auto("iga-3x4", 2, moves=1, archive_size=512, bred_size=32),
    "nsga2": Run("nsga2", "lots-9x5", 20, {"population_size": 16}, 10),
    "nsga3": Run("nsga3", "lots-9x5", 20, {"population_size": 16}, 10),
    "moead": Run("moead", "lots-9x5", 20, {"population_size": 16, "neighbours": 8}, 10),
    "kb-nsga2": Run("kb-nsga2", "virtual-4x8", 6, {"population_size": 40}, 3),
    "hvns-nsga2": Run("hvns-nsga2", "cell-4x6-batches", 2, {"population_size": 20}, 1),
    "insga2": Run("insga2", "lots-9x5", 10, {}, 5),
    "iga": Run("iga", "iga-8x8", 3, {"population_size": 20}, 1),
    "tga": Run("tga", "cell-4x6-batches", 6, {"runs": 8}),
    "tma": Run("tma", "cell-4x6-batches", 6, {"runs": 8}, 3),
    "ssga": Run("ssga", "cell-4x6-batches", 6, {"runs": 8}),
    "ssma": Run("ssma", "cell-4x6-batches", 6, {"runs": 8}),
}
REAL_RUNS = {
    "real-auto": _auto("real.json", 2, objectives=["makespan", "energy", "max_tardiness"]),
    "real-auto-gap": _auto("real.json", objectives=["idle_time", "total_flow_time"], timing="gap"),
    "real-auto-week": _auto("factory-week", objectives="makespan"),
    "real-auto-replanned": _auto("replanned.json", 2, objectives=["makespan", "plan_change"]),
    "real-auto-flow": _auto("flow.json", objectives=["makespan", "total_setup"]),
    "real-auto-bred": _auto("real.json", 2, objectives=["makespan", "energy"], bred_size=8),
    "real-nsga2": _replanning("nsga2", 5),
    "real-kb-nsga2": _replanning("kb-nsga2"),
    "real-hvns-nsga2": _replanning("hvns-nsga2"),
    "real-iga": _replanning("iga"),
    "real-tma": _replanning("tma", runs=2),
    "real-insga2": Run(
        "insga2",
        "flow.json",
        15,
        {"objectives": ["makespan", "total_setup"], "timing": "semi-active", "population_size": 10},
    ),
}
RUNS = PLAIN_RUNS | REAL_RUNS
_FLOW_GOALS = (
    "total_flow_time total_tardiness total_earliness max_tardiness tardy_jobs total_setup "
    "total_workload max_workload"
)
_GOALS = {
    "flow": _FLOW_GOALS,
    "flexible": f"{_FLOW_GOALS} idle_time total_transport travel_distance cost",
}
SWEEP = """version = 1
instances = ["real.json", "flow.json"]
objectives = ["makespan", "total_tardiness"]
seeds = [3]
generations = 15
population_size = 10
archive_size = 2

[[algorithms]]
name = "auto"
generations = 2
moves = 50

[[algorithms]]
name = "nsga2"
label = "restless"
timing = "semi-active"
mutation_rate = 0.9
"""


def solve(name, folder=SECOND_RELEASE, **changes):
    run = RUNS[name]
    shop = folder / run.shop if run.shop.endswith(".json") else run.shop
    options = run.settings | {"generations": run.generations} | changes
    with accelerator_forms() if name == "auto-bred" else nullcontext():
        return jaxsched.solve(shop, run.algorithm, **options)


def points(result):
    """The front's values and chromosomes, as JSON gives them back."""
    return [[[*p.objectives], [*p.sequence], [*(p.assignment or ())]] for p in result.front]


def seeds_of(name):
    """The seeds whose fronts are frozen.

    Those of `moead` differ between versions of JAX, and the release bred `auto`'s by NSGA-II.
    When it replanned, it began setups before now and moved operations for no gain.
    """
    return () if name in ("moead", "real-auto-replanned") or name.endswith("-bred") else (0, 1)


def assert_runs_as_released(name, scratch):
    run, fronts = RUNS[name], json.loads((SECOND_RELEASE / "fronts.json").read_text())
    for seed in seeds_of(name):
        assert points(solve(name, seed=seed)) == fronts[f"{name}, seed {seed}"]
    if run.saved_at is not None:
        seen, file = [], shutil.copy(SECOND_RELEASE / "checkpoints" / f"{name}.npz", scratch)
        resumed = solve(name, checkpoint=file, callback=lambda now: seen.append(now.generation))
        assert (seen[0], resumed.generations) == (run.saved_at, run.generations)
        # The values in a checkpoint with setups before now are void, so it goes on from its front.
        if seeds_of(name) and "replanned" not in run.shop:
            assert points(resumed) == fronts[f"{name}, seed 0"]
        saved = np.array(resumed.history[run.saved_at].best)
        assert (resumed.values.min(axis=0) <= saved + 1e-6).all()


def _write_shops_and_plans(folder):
    real = replace(
        shops.real_shop(0, step=0.5, deadlines=True),
        name="every field",
        objectives=["makespan", "energy"],
        notes={"source": "tests.shops"},
        resumable=True,
        start="2027-01-04T06:00",
        time_unit="hours",
        waive_setups=False,
    )
    flow = shops.flow_shop_with_setups(0)
    for name, shop in {"real": real, "flow": flow, "replanned": shops.replanned(real, 0)}.items():
        shop = replace(shop, name=name)
        jaxsched.save(shop, folder / f"{name}.json")
        jaxsched.save(shop, folder / f"{name}.xlsx")
        objectives = jaxsched.Problem(shop).objectives
        sizes = {"population_size": 4, "moves": 200, "archive_size": 2, "generations": 2}
        every = [goal for goal in _GOALS[shop.shop].split() if goal not in objectives]
        result = jaxsched.solve(shop, objectives=[*objectives, *every], **sizes)
        result.save(folder / f"{name}-result.json")
        for suffix in ("csv", "xlsx"):
            jaxsched.save_schedule(shop, result.front[0], folder / f"{name}-plan.{suffix}")
    _command("pick", folder / "real-result.json", "--solution", 1, "--out", folder / "picked.json")
    plain = shops.replanned(shops.real_shop(0, plain=True, deadlines=True), 0)
    jaxsched.save(plain, folder / "replanned-plain.json")
    for suffix in ("csv", "fjs"):
        jaxsched.save(jaxsched.load("kacem-4x5"), folder / f"kacem-4x5.{suffix}")


def _command(*arguments):
    try:
        main([str(argument) for argument in arguments])
    except SystemExit as stop:
        assert not stop.code


def write(folder):
    (folder / "checkpoints").mkdir(parents=True)
    _write_shops_and_plans(folder)
    lines = []
    for name, run in RUNS.items():
        for seed in seeds_of(name):
            front = json.dumps(points(solve(name, folder, seed=seed)), separators=(",", ":"))
            lines.append(f'"{name}, seed {seed}": {front}')
        if run.saved_at is not None:
            file = folder / "checkpoints" / f"{name}.npz"
            solve(name, folder, generations=run.saved_at, checkpoint=file)
    (folder / "fronts.json").write_text("{\n" + ",\n".join(lines) + "\n}\n")
    (folder / "sweep.toml").write_text(SWEEP)
    jaxsched.sweep(folder / "sweep.toml", folder / "sweep", summary=False)
    _command("bench", "lots-6x3", "--sizes", 16, "--seconds", 0.01, "--json", folder / "bench.json")


if __name__ == "__main__":
    write(Path(sys.argv[1]))
