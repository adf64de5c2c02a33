"""A sweep as it stands, and its table of runs."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from jaxsched.formats.files import write_atomic
from jaxsched.formats.grid.sheet_writing import csv_bytes
from jaxsched.formats.result_json import load_result
from jaxsched.model.numbers import denoised
from jaxsched.model.result import Result
from jaxsched.sweeps.folder import Folder, Outcome
from jaxsched.sweeps.plan import Planned

_LIMITS = ("generation_limit", "evaluation_limit", "time_limit", "stagnation_limit")


@dataclass
class Runs:
    """The planned runs and, by their names, what became of them."""

    folder: Folder
    planned: list[Planned]
    outcomes: dict[str, Outcome] = field(default_factory=dict)
    errors: dict[str, str] = field(default_factory=dict)

    def rows(self) -> list[dict[str, Any]]:
        """The rows of `runs.csv`, in the order of `planned`."""
        return [self._row(run) for run in self.planned]

    def _row(self, run: Planned) -> dict[str, Any]:
        outcome, error = self.outcomes.get(run.name), run.error or self.errors.get(run.name, "")
        row = {
            "instance": run.instance,
            "algorithm": run.algorithm,
            "configuration": run.configuration,
            "seed": run.seed,
            "status": "done" if outcome else "failed" if error else "pending",
            "error": error,
            "file": self.folder.file(run.name).relative_to(self.folder.path).as_posix(),
            "objectives": ",".join(run.objectives),
        }
        if run.request:
            row["timing"] = (
                run.request.problem.timing if run.request.problem.shop == "flexible" else ""
            )
            row |= dict(zip(_LIMITS, run.request.budget, strict=True))
            if run.budget_rule:
                row["budget_rule"] = run.budget_rule
        if outcome:
            least = zip(run.objectives, outcome.front.min(axis=0).tolist(), strict=True)
            row |= {**outcome.facts, "front_size": len(outcome.front)}
            if run.warning:
                row["warning"] = f"{row.get('warning', '')} {run.warning}".strip()
            row |= {f"least_{objective}": value for objective, value in least}
        else:
            row["file"] = ""
        settings = dict(run.settings)
        if outcome and run.request:
            # Another machine may have sized the run.
            settings |= {name: outcome.sizes.get(name) for name in run.request.open_settings}
        return row | {f"{k}_setting" if k in row else k: v for k, v in settings.items()}


def write_rows(path: Path, rows: list[dict[str, Any]]) -> None:
    """Write dictionaries as CSV, with a column for every key that any of them has."""
    columns = list(dict.fromkeys(key for row in rows for key in row))
    lines = [[denoised(row.get(key)) for key in columns] for row in rows]
    write_atomic(path, csv_bytes([columns, *lines]))


@dataclass(frozen=True)
class Sweep:
    """What `sweep` returns. `runs` has the rows of `runs.csv`, ready for `pandas.DataFrame`."""

    folder: Path
    runs: list[dict[str, Any]]
    reused: int
    """How many of the runs had been finished by an earlier call."""
    warnings: tuple[str, ...] = ()
    """Why the tables may mislead: unequal budgets, or tuning on the reported instances."""
    tuned: dict[str, dict[str, Any]] = field(default_factory=dict)
    """By the label of each tuned configuration, the settings that were chosen for it."""

    @property
    def failed(self) -> list[dict[str, Any]]:
        """The rows of the runs that failed, each with its `error`."""
        return [row for row in self.runs if row["status"] == "failed"]

    def results(self) -> Iterator[Result]:
        """The results of the finished runs, in the order of `runs`, read one at a time."""
        return (load_result(self.folder / row["file"]) for row in self.runs if row["file"])

    def __repr__(self) -> str:
        return f"<Sweep in {str(self.folder)!r}: {len(self.runs)} runs, {len(self.failed)} failed>"
