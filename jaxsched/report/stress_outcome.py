"""What a stress found, as arrays and as tables."""

import os
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from jaxsched.formats.schedule_table import write_tables
from jaxsched.model.dates import told
from jaxsched.model.description import html_table
from jaxsched.model.errors import InputError, import_extra, unknown
from jaxsched.model.instance import FlowJob, Instance, Job
from jaxsched.model.numbers import Number
from jaxsched.model.objectives import with_unit
from jaxsched.model.scenarios import TAIL
from jaxsched.model.values import file_path

TABLES = ("objectives", "jobs", "scenarios")
CHANCES = {"due": "chance late", "deadline": "chance past deadline"}
_QUANTILES = {"5%": 0.05, "median": 0.5, "95%": 0.95}


@dataclass(frozen=True, eq=False)
class Stress:
    """One schedule in S fresh scenarios, as `stress` found it.

    Attributes:
        origin: Where the scenarios come from, in words.
        probabilities: Of the scenarios, `[S]`.
        planned: By objective, its value with the usual times.
        values: By objective, its value in each scenario, `[S]`.
        planned_ends: When each job completes with the usual times.
        ends: And in each scenario, `[jobs, S]`.
        late: By job with a due date, its chance of ending after it.
        past_deadline: The same for deadlines.
        notes: What could not be looked at.
        warnings: Why the result's own values may mislead.
    """

    instance: Instance
    origin: str
    probabilities: np.ndarray
    planned: Mapping[str, Number]
    values: Mapping[str, np.ndarray]
    planned_ends: tuple[Number, ...]
    ends: np.ndarray
    late: Mapping[str, float]
    past_deadline: Mapping[str, float]
    notes: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()

    def records(self, table: str = "objectives") -> list[dict[str, Any]]:
        """A dictionary for each of the "objectives", the "jobs" or the "scenarios"."""
        if table not in TABLES:
            raise unknown("table", table, TABLES, "table")
        if table == "objectives":
            return list(map(self._objective, self.values))
        if table == "jobs":
            return self._jobs()
        columns = {"probability": self.probabilities, **self.values}
        return [
            {"scenario": number, **dict(zip(columns, map(_short, row), strict=True))}
            for number, row in enumerate(zip(*columns.values(), strict=True), 1)
        ]

    def to_frame(self, table: str = "objectives") -> Any:
        """The same as a pandas DataFrame, indexed by its first column."""
        frame = import_extra("pandas", "pandas").DataFrame(self.records(table))
        return frame.set_index(frame.columns[0])

    def save(self, path: str | os.PathLike[str], table: str = "objectives") -> None:
        """Write one table as .csv, or a workbook with a sheet for each."""
        sheets = {}
        for name in [table] if table_format(path) == "csv" else [table, *TABLES]:
            records = self.records(name)
            sheets[name] = [tuple(records[0]), *(tuple(row.values()) for row in records)]
        write_tables(path, sheets)

    def _objective(self, name: str) -> dict[str, Any]:
        values, chances = self.values[name], self.probabilities
        mean = _short(summarised("expected", values, chances))
        deviation = np.sqrt((values - mean) ** 2 @ chances) if np.ptp(values) else 0
        return {
            "objective": name,
            "planned": self.planned[name],
            "mean": mean,
            "std": _short(deviation),
            **{key: _short(self._quantile(values, share)) for key, share in _QUANTILES.items()},
            **{kind: _short(summarised(kind, values, chances)) for kind in ("cvar", "worst")},
        }

    def _jobs(self) -> list[dict[str, Any]]:
        jobs: Sequence[Job | FlowJob] = self.instance.jobs
        dates, records = self.instance.dates, []

        def moment(time: Any) -> Any:
            return time if time is None else told(dates, float(time)) if dates else _short(time)

        for job, planned, ends in zip(jobs, self.planned_ends, self.ends, strict=True):
            record = {
                "job": job.name,
                "planned end": moment(planned),
                "mean end": moment(ends @ self.probabilities),
                "95% end": moment(self._quantile(ends, 0.95)),
            }
            for key, chances in (("due", self.late), ("deadline", self.past_deadline)):
                if chances:
                    record |= {key: moment(getattr(job, key)), CHANCES[key]: chances.get(job.name)}
            records.append(record)
        return records

    def _quantile(self, values: np.ndarray, share: float) -> Any:
        # Equal weights become whole numbers, whose sums are exact.
        weights = self.probabilities / self.probabilities.min()
        return np.quantile(values, share, weights=weights, method="inverted_cdf")

    def __repr__(self) -> str:
        parts = [
            f"{row['objective']} planned {row['planned']:.6g}, mean {row['mean']:.6g}"
            for row in self.records()
        ]
        if self.late:
            parts.append(f"{sum(self.late.values()):.3g} of {len(self.late)} jobs late on average")
        size = f"{len(self.probabilities):,} scenarios"
        return f"<Stress of {self.instance.name!r} in {size}: {'; '.join(parts)}>"

    def _repr_html_(self) -> str:
        tables = {f"{len(self.probabilities):,} scenarios: {self.origin}": shown_objectives(self)}
        if jobs := shown_jobs(self):
            tables["Jobs that may be late"] = jobs
        return "".join(html_table(title, rows[0], rows[1:]) for title, rows in tables.items())


def summarised(kind: str, values: np.ndarray, probabilities: np.ndarray) -> Any:
    """The "expected", "worst" or "cvar" value of `values` [..., S], with `probabilities` [S]."""
    if kind == "worst":
        return values.max(axis=-1)
    order, share = np.argsort(-values, axis=-1), 1 / TAIL if kind == "cvar" else 1
    taken = np.diff(np.minimum(probabilities[order].cumsum(axis=-1), share), prepend=0)
    return (np.take_along_axis(values, order, -1) * taken).sum(axis=-1) / taken.sum(axis=-1)


def table_format(path: str | os.PathLike[str]) -> str:
    if (suffix := Path(file_path(path)).suffix.lower()) not in (".csv", ".xlsx"):
        raise InputError("the name must end in .csv or .xlsx", file=str(path))
    return suffix[1:]


def shown_objectives(stress: Stress) -> list[list[str]]:
    """For people: the headings, and a row an objective."""
    records = stress.records()
    return _shown([r | {"objective": with_unit(stress.instance, r["objective"])} for r in records])


def jobs_at_risk(stress: Stress) -> list[dict[str, Any]]:
    """The records of the jobs that are late in any scenario. Deadlines come first."""

    def risk(record: dict[str, Any]) -> list[float]:
        return [record.get(CHANCES[key]) or 0 for key in ("deadline", "due")]

    records = stress.records("jobs") if stress.late or stress.past_deadline else []
    return sorted((one for one in records if any(risk(one))), key=risk, reverse=True)


def shown_jobs(stress: Stress) -> list[list[str]]:
    """For people: the headings and the jobs at risk, or nothing."""
    return _shown(records) if (records := jobs_at_risk(stress)) else []


def _shown(records: list[dict[str, Any]]) -> list[list[str]]:
    def cell(key: str, value: Any) -> str:
        if value is None or isinstance(value, str):
            return value or ""
        if key in CHANCES.values():
            return f"{value:.1%}"
        return f"{value:.4g}" if abs(value) < 100 else f"{round(value, 1):.15g}"

    return [list(records[0]), *([cell(*pair) for pair in one.items()] for one in records)]


def _short(value: Any) -> float:
    """Without the noise that sums of floats leave."""
    return float(f"{value:.12g}")
