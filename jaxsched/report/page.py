"""One self-contained HTML page: the front, and the Gantt chart of whichever point is clicked."""

import base64
import gzip
import hashlib
import html
import json
import os
from datetime import datetime
from importlib.resources import files
from string import Template
from typing import Any

from jaxsched.check.rules import Rules, rules_of
from jaxsched.check.timeline import closed_times
from jaxsched.formats.files import write_atomic
from jaxsched.formats.grid.sheet_writing import csv_bytes
from jaxsched.formats.schedule_table import Tables
from jaxsched.model.choice import pick
from jaxsched.model.dates import SECONDS_IN, written_date
from jaxsched.model.errors import InputError
from jaxsched.model.objectives import ignores_due_dates, with_unit
from jaxsched.model.result import Result, Solution
from jaxsched.model.values import expect
from jaxsched.report.folding import folds_of
from jaxsched.report.gantt_labels import short_names
from jaxsched.report.lanes import blocked_times, critical_links, lanes_of
from jaxsched.report.palette import bar_colours
from jaxsched.report.prices import price_curve

_SCRIPTS = ("shared.js", "front.js", "prices.js", "gantt.js", "orders.js", "main.js")
_MOST_PRICES = 5_000


def save_page(
    result: Result, path: str | os.PathLike[str], *, solution: Solution | None = None
) -> None:
    """Write a page that needs no other file and no network. It opens on `solution`, or the knee.

    >>> result = jaxsched.solve("iga-3x4", generations=5)
    >>> jaxsched.report.save_page(result, "result.html")
    """
    expect(result, Result, "result")
    if solution is not None and solution not in result.front:
        raise InputError("is not on the result's front", "solution")
    opening = result.front.index(pick(result) if solution is None else solution)
    # "<" could close the element that holds the data; JSON has another spelling for it.
    data = json.dumps(_data(result, opening), separators=(",", ":")).replace("<", "\\u003c")
    script = "\n".join(map(_asset, _SCRIPTS))
    page = Template(_asset("page.html")).substitute(
        title=html.escape(result.instance.name or "Schedules"),
        summary=html.escape(_summary(result)),
        style=_asset("page.css"),
        data=data,
        script=script,
        script_hash=base64.b64encode(hashlib.sha256(script.encode()).digest()).decode(),
    )
    write_atomic(path, page)


def _asset(name: str) -> str:
    return (files("jaxsched.report") / "assets" / name).read_text(encoding="utf-8")


def _summary(result: Result) -> str:
    shop = result.instance
    parts = [
        f"{len(shop.jobs):,} jobs, {len(shop.machines):,} machines, {shop.operation_count:,} tasks",
        f"{result.algorithm}, seed {result.seed}",
        f"{result.evaluations:,} evaluations",
    ]
    if result.seconds:
        parts[-1] += f" in {result.seconds:.1f} s"
    if shop.factories > 1:
        parts[0] += f", {shop.factories:,} factories"
    if shop.buffers != "unlimited":
        parts[0] += f", {shop.buffers}"
    if shop.scenarios:
        parts.append("the chart shows the usual times")
    if result.variant:
        parts.append(f"variant: {', '.join(part.name for part in result.variant)}")
    if ignores_due_dates(shop, result.objectives):
        parts.append("the objectives ignore the due dates")
    return " · ".join(parts)


def _data(result: Result, opening: int) -> dict[str, Any]:
    shop, rules = result.instance, rules_of(result)
    shorts = short_names([job.name for job in shop.jobs])
    jobs = zip(
        rules.jobs, rules.lots, bar_colours(len(shop.jobs)), shorts, rules.routes, strict=True
    )
    machines = zip(shop.machines, bar_colours(len(shop.machines)), strict=True)
    dates, end = shop.dates, max(task.end for point in result.front for task in point.schedule)
    closed = closed_times(rules, end * 1.2)
    return {
        "lotWord": "sublot" if shop.shop == "flow" else "batch",
        "jobs": [
            {
                "name": job.name,
                "lots": lots,
                "due": job.due,
                "deadline": job.deadline,
                "colour": colour,
                "short": short,
                "words": " · ".join(map(str, [job.name, *job.notes.values()])),
                "operations": [step.name for step in route] if any(s.name for s in route) else None,
            }
            for job, lots, colour, short, route in jobs
        ],
        "machines": [
            {"name": machine.name, "colour": colour, "closed": times}
            for (machine, colour), times in zip(machines, closed, strict=True)
        ],
        "prices": shop.tariff and price_curve(shop.tariff, end * 1.2, _MOST_PRICES)._asdict(),
        "now": shop.now,
        "unit": shop.time_unit,
        "dates": dates and {"start": dates.start.isoformat(), "seconds": SECONDS_IN[dates.unit]},
        "objectives": [with_unit(shop, name) for name in result.objectives],
        # As text, because JavaScript's numbers would round large whole ones.
        "values": [[str(value) for value in point.objectives] for point in result.front],
        "schedules": [_packed(rules, point) for point in result.front],
        "opening": opening,
    }


def _packed(rules: Rules, solution: Solution) -> str:
    """A schedule as compressed columns, which the page unpacks only when it is asked for."""
    tables = Tables(rules, solution.schedule)
    shop, line = rules.instance, tables.line
    lanes = lanes_of(shop, line)
    tasks, *details = zip(*line.entries, strict=True)
    _, batch, operation, _, start, end = zip(*tasks, strict=True)
    columns = dict(zip(line.entries[0]._fields[1:], details, strict=True))
    columns.update(batch=batch, operation=operation, start=start, end=end)
    columns["lane"] = tuple(lanes.of_machines[entry.machine] for entry in line.entries)
    if shop.factories > 1:
        columns["machine"] = tuple(entry.machine % len(shop.machines) for entry in line.entries)
        columns["factory"] = tuple(task.details["factory"] for task in tasks)
    if rules.has_ways:
        columns["mode"] = tuple(task.details.get("mode") for task in tasks)
    else:
        del columns["speed"]
    rest = (
        folds_of(rules, line, max(end) * 1.2),
        tables.orders(),
        csv_bytes(tables.schedule()).decode(),
        lanes._asdict(),
        line.bookings,
        blocked_times(shop, line),
        critical_links(shop, line),
    )
    text = json.dumps([columns, line.critical_path, *rest], separators=(",", ":"), default=_plain)
    return base64.b64encode(gzip.compress(text.encode(), compresslevel=4, mtime=0)).decode()


def _plain(value: Any) -> str | float:
    return written_date(value) if isinstance(value, datetime) else float(value)
