"""The main effects of a tuning's trials, the levels that they choose, and their tables."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from jaxsched.sweeps.budgets import budget_note, budget_warnings
from jaxsched.sweeps.summary.cases import Case, has_units, is_higher_better, symbol
from jaxsched.sweeps.summary.tables import decimals_for, number
from jaxsched.sweeps.summary.typesetting import Bold, Table
from jaxsched.sweeps.tuning import Design, values_at

_RELATIVE = (
    "The relative deviation runs from 0 for the best run on an instance to 1 for the worst, by {}."
)


@dataclass(frozen=True)
class Effects:
    design: Design
    responses: np.ndarray
    """Each trial's mean over instances and seeds, [trials]."""
    response: str
    """What that is called."""
    is_higher_better: bool
    note: str
    notice: str
    """What to say if the instances are reported too."""
    budget_warnings: tuple[str, ...]

    @property
    def means(self) -> dict[str, np.ndarray]:
        """By setting, the mean response [levels] of the trials at each of its levels."""
        pairs = zip(self.design.levels, self.design.array.T, strict=True)
        return {key: np.bincount(at, self.responses) / np.bincount(at) for key, at in pairs}

    @property
    def best(self) -> dict[str, int]:
        """By setting, the place of its best level. The first wins a tie."""
        sign = -1 if self.is_higher_better else 1
        return {key: int(np.argmin((sign * means).round(12))) for key, means in self.means.items()}

    @property
    def values(self) -> dict[str, Any]:
        """The chosen settings."""
        return values_at(self.design.levels, list(self.best.values()))

    @property
    def title(self) -> str:
        return f"Main effects of the settings of {self.design.base.label}"


def main_effects(design: Design, cases: Sequence[Case], notice: str) -> Effects:
    """`cases` must have every run of every trial."""
    measures = list(dict.fromkeys(case.tested[0] for case in cases))
    # Otherwise the largest instance would decide alone.
    is_relative = len(measures) > 1 or (len(cases) > 1 and has_units(measures[0]))
    by_case = []
    for case in cases:
        samples = case.samples(measure := case.tested[0])
        values = np.array([samples[trial.label] for trial in design.trials])
        if is_relative:
            best = values.max() if is_higher_better(measure) else values.min()
            values = abs(values - best) / (np.ptp(values) or 1)
        by_case.append(values.mean(axis=1))
    count = len({case.instance for case in cases})
    note = f"{len(design.trials)} trials on {count} instance{'s' * (count > 1)}, with "
    note += budget_note([case.runs for case in cases])
    if is_relative:
        note += " " + _RELATIVE.format(" or ".join(map(symbol, measures)))
    rows = [row for case in cases for runs in case.runs.values() for row in runs]
    return Effects(
        design,
        np.mean(by_case, axis=0),
        "relative deviation" if is_relative else symbol(measures[0]),
        not is_relative and is_higher_better(measures[0]),
        note,
        notice,
        tuple(f"in tuning {design.base.label}, {text}" for text in budget_warnings(rows)),
    )


def effect_rows(effects: Effects) -> list[dict[str, Any]]:
    """The rows of `effects.csv`."""
    return [
        {
            "configuration": effects.design.base.label,
            "setting": key,
            "level": name,
            "response": effects.response,
            "mean": means[place],
            "chosen": place == effects.best[key],
        }
        for key, means in effects.means.items()
        for place, name in enumerate(effects.design.levels[key])
    ]


def effect_tables(effects: Effects) -> list[Table]:
    """The array with each trial's response, and the main effects."""
    design, heading = effects.design, f"mean {effects.response}"
    decimals = decimals_for(effects.responses, 1)
    note = f"{effects.note} {'Higher' if effects.is_higher_better else 'Lower'} is better."
    names = [list(named) for named in design.levels.values()]
    trials = [["trial", *design.levels, heading]]
    for place, (row, response) in enumerate(zip(design.array, effects.responses, strict=True), 1):
        levels = [named[level] for named, level in zip(names, row, strict=True)]
        trials.append([str(place), *levels, number(response, decimals)])

    ranges = {key: round(float(np.ptp(means)), 12) for key, means in effects.means.items()}
    rows = [["setting", "level", heading, "range", "rank"]]
    for key, means in effects.means.items():
        rank = 1 + sum(other > ranges[key] for other in ranges.values())
        for place, name in enumerate(design.levels[key]):
            style = Bold if place == effects.best[key] else str
            cells = [style(name), style(number(means[place], decimals))]
            extent = [number(ranges[key], decimals), str(rank)]
            rows.append(["", *cells, "", ""] if place else [key, *cells, *extent])
    legend = "The chosen levels are bold. The setting whose means have the widest range has rank 1."
    return [
        Table(f"The orthogonal array for {design.base.label}", note, trials),
        Table(effects.title, f"{note} {legend}", rows, keys=2),
    ]
