"""`jaxsched compare`."""

import json
import math
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Annotated

import typer

from jaxsched.cli.front_files import fronts_in, is_table
from jaxsched.cli.terminal import aligned, printable
from jaxsched.formats.result_json import load_result
from jaxsched.model.errors import InputError
from jaxsched.model.front import NOT_CHECKED
from jaxsched.model.numbers import denoised
from jaxsched.report import comparison
from jaxsched.report.comparison import Comparison
from jaxsched.report.elsewhere import with_fronts

_QUALITY = {
    "points": "points",
    "hypervolume": "HV",
    "benchmark_hypervolume": "benchmark HV",
    "n": "N",
    "r": "R",
    "d": "D",
    "igd_plus": "IGD+",
}
_DISTANCES = {"gd": "GD", "igd": "IGD", "epsilon": "epsilon", "delta": "Delta"}
_SHAPE = {"spacing": "spacing", "sample_spacing": "SC", "mid": "MID", "spread": "spread"}
_DEVIATIONS = {
    "rpd_points": "points",
    "rpd_spacing": "spacing",
    "rpd_mid": "MID",
    "rpd_spread": "spread",
}


def compare(
    files: Annotated[
        list[Path], typer.Argument(metavar="RESULT...", help="Result files, and tables of fronts.")
    ],
    ideal: Annotated[
        str | None,
        typer.Option(metavar="A,B", help="Normalise from this point, not the joint front's."),
    ] = None,
    nadir: Annotated[
        str | None,
        typer.Option(metavar="A,B", help="Normalise to this point, not the joint front's."),
    ] = None,
    reference_point: Annotated[
        float, typer.Option(metavar="X", help="Where the normalised hypervolume ends.")
    ] = 1.1,
    as_json: Annotated[bool, typer.Option("--json", help="Print JSON, not tables.")] = False,
) -> None:
    """Tabulate quality indicators of results on one instance.

    The reference is the joint front of all files. Points are given in the first file's order
    of objectives. The stated values are taken on trust: `jaxsched check` proves them.
    A CSV file, workbook or text with a row for each point adds fronts from elsewhere.

    \b
    Examples:
      jaxsched compare nsga2.json moead.json paper.csv
      jaxsched compare runs/*.json --ideal 40,150 --nadir 60,180 --json
    """
    results = {str(file): load_result(file) for file in files if not is_table(file)}
    found = comparison.compare(
        with_fronts(results, fronts_in(files, list(results.values()))),
        ideal=_point(ideal, "--ideal"),
        nadir=_point(nadir, "--nadir"),
        reference_point=reference_point,
    )
    typer.echo(_json(found, reference_point) if as_json else _text(found, reference_point))


def _point(text: str | None, flag: str) -> list[float] | None:
    try:
        return None if text is None else [float(part) for part in text.split(",")]
    except ValueError:
        raise InputError(f"expected numbers between commas, got {text!r}", flag) from None


def _json(found: Comparison, reference_point: float) -> str:
    rows = [
        {name: None if value == math.inf else value for name, value in record.items()}
        for record in found.records()
    ]
    document = {
        "version": 1,
        "objectives": found.objectives,
        "ideal": found.ideal.tolist(),
        "nadir": found.nadir.tolist(),
        "reference_point": reference_point,
        "reference": found.reference.tolist(),
        "results": rows,
        "coverage": found.coverage,
        "warnings": found.warnings,
        "unchecked": found.unchecked,
    }
    return json.dumps(document, indent=2)


def _text(found: Comparison, reference_point: float) -> str:
    def listed(point: Iterable[float]) -> str:
        return f"({', '.join(f'{denoised(value):.15g}' for value in point)})"

    def marked(table: Mapping[str, Mapping[str, float]]) -> dict[str, Mapping[str, float]]:
        return {k + f" {NOT_CHECKED}" * (k in found.unchecked): row for k, row in table.items()}

    size, rows = len(found.reference), marked(found.indicators)
    parts = [
        f"joint front: {size} point{'s' * (size > 1)} in {printable(', '.join(found.objectives))}\n"
        f"HV (to {reference_point:g}), the distances and Delta are normalised from "
        f"{listed(found.ideal)} to {listed(found.nadir)}",
        _table("Higher HV, N and R, and lower D and IGD+, are better", rows, _QUALITY),
        _table("Lower GD, IGD, additive epsilon and spread Delta are better", rows, _DISTANCES),
        _table("Lower spacing, SC and MID, and higher spread, are better", rows, _SHAPE),
    ]
    if len(rows) > 1:
        numbers = {label: f"#{number}" for number, label in enumerate(found.coverage, 1)}
        title = "Set coverage: the share of the column's points that the row dominates"
        parts.append(_table("RPD: per cent behind the best result", rows, _DEVIATIONS))
        parts.append(_table(title, marked(found.coverage), numbers))
    return "\n\n".join([*parts, *(printable(f"warning: {text}") for text in found.warnings)])


def _table(title: str, rows: Mapping[str, Mapping[str, float]], headings: Mapping[str, str]) -> str:
    names = [name for name in headings if name in next(iter(rows.values()))]
    labels = [printable(label) for label in rows]
    width = max(map(len, labels))
    lines = [["#", "result".ljust(width), *(headings[name] for name in names)]]
    for number, (label, row) in enumerate(zip(labels, rows.values(), strict=True), 1):
        lines.append([str(number), label.ljust(width), *(f"{row[name]:.6g}" for name in names)])
    return f"{title}\n{aligned(lines)}"
