"""Writes the plain table as CSV, or as a workbook with sheets for all that the table lacks."""

import json
from collections.abc import Iterator
from datetime import datetime, time
from typing import Any

from jaxsched.formats.grid.named import named_sheets
from jaxsched.formats.grid.records import listed
from jaxsched.formats.grid.sheet_writing import csv_bytes, xlsx_bytes
from jaxsched.formats.grid.side import Rows
from jaxsched.formats.grid.side_sheets import RATES, RULES
from jaxsched.formats.grid.table_columns import (
    COLUMNS,
    DATE_COLUMNS,
    FIELDS,
    JOB_COLUMNS,
    MACHINE_COLUMNS,
    as_note,
)
from jaxsched.formats.numbered import natural
from jaxsched.formats.numerals import written
from jaxsched.model.dates import Dates, dated
from jaxsched.model.instance import After, FlowJob, Instance, Operation
from jaxsched.model.numbers import plain
from jaxsched.model.parts import Matrix
from jaxsched.model.past import Past
from jaxsched.model.reshaping import without_modes
from jaxsched.model.result import details_of
from jaxsched.model.task import Task

_USUAL = {"release": 0, "weight": 1, "quantity": 1, "batches": 1}
_USUAL |= dict.fromkeys(("power", "idle_power", "cost_rate"), 0)


def write_csv(instance: Instance) -> bytes:
    """The table as comma-separated text."""
    return csv_bytes(_operations(instance, None, instance.resumable or None))


def write_xlsx(instance: Instance) -> bytes:
    """A workbook that holds all of `instance`."""
    dates, machines = instance.dates, instance.machines
    setups = [[None, *row] for row in _entries(instance.family_setup)]
    for machine in (one for one in machines if one.family_setup is not None):
        rows = _entries(machine.family_setup or {}) or [[None] * 3]
        setups += [[machine.name, *row] for row in rows]
    breaks = [[m.name, *(dated(dates, end) for end in ends)] for m in machines for ends in m.breaks]
    shifts = [
        [m.name, *ends, m.shifts.period] for m in machines if m.shifts for ends in m.shifts.open
    ]
    overtime = [
        [m.name, *(dated(dates, t) for t in ends)]
        for m in machines
        if m.shifts
        for ends in m.overtime
    ]
    sheets: dict[str, Rows] = {
        "operations": _operations(instance, dates, None),
        "machines": [["machine", *MACHINE_COLUMNS], *_machines(instance)],
        "setups": [["machine", "from", "to", "time"], *setups],
        "transport": [["from", "to", "time"], *_entries(instance.transport)],
        "cell transport": [["from", "to", "time"], *_entries(instance.cell_transport)],
        "distance": [["from", "to", "distance"], *_entries(instance.distance)],
        "breaks": [["machine", "from", "to"], *breaks],
        "shifts": [["machine", "from", "to", "period"], *shifts],
        "overtime": [["machine", "from", "to"], *overtime],
        **{
            one.title: [list(one.headings), *one.write(instance)] for one in named_sheets().values()
        },
        "plan": _plan(instance),
        "settings": [["setting", "value"], *_settings(instance)],
    }
    return xlsx_bytes({title: rows for title, rows in sheets.items() if len(rows) > 1})


def _plan(instance: Instance) -> Rows:
    dates, past, details = instance.dates, Past(instance), details_of(instance.plan)
    rows: Rows = []
    for task in instance.plan:
        times = dated(dates, task.start), dated(dates, task.end)
        # With its duration, a break that is added later can be told from one that it has had.
        duration = None if task[:3] in past.waiting else plain(past.worked(task))
        marks = duration, task.details.get("family"), _yes_or_no(task.details.get("started"))
        rows.append([*task[:4], *times, *map(task.details.get, details), *marks])
    return [[*Task._fields, *details, "work", "family", "has started"], *rows]


def _operations(instance: Instance, dates: Dates | None, resumable: bool | None) -> Rows:
    """The headings and the rows, without the columns that would say nothing."""
    records = list(_records(instance, resumable))
    keys = dict.fromkeys([*COLUMNS, *(key for row in records for key in row)])
    used = [key for key in keys if any(row.get(key) != _USUAL.get(key) for row in records)]
    shown = [dates if key in DATE_COLUMNS else None for key in used]
    return [used, *([*map(dated, shown, map(row.get, used))] for row in records)]


def _records(instance: Instance, resumable: bool | None) -> Iterator[dict[str, Any]]:
    machines = {machine.name: machine for machine in instance.machines}
    position = {name: index for index, name in enumerate(machines)}
    for job in instance.jobs:
        steps = (
            [Operation({name: time}) for name, time in zip(machines, job.times, strict=True)]
            if isinstance(job, FlowJob)
            else list(map(without_modes, job.operations))
        )
        facts = {key: getattr(job, FIELDS.get(key, key), _USUAL.get(key)) for key in JOB_COLUMNS}
        for number, step in enumerate(steps, 1):
            may_pause = resumable if step.resumable is None else step.resumable
            for name in sorted(step.times, key=position.__getitem__):
                yield {
                    "job": job.name,
                    "operation": number,
                    "machine": name,
                    "time": step.times[name],
                    "setup": step.setups.get(name),
                    "operation_family": step.family,
                    "operation_release": step.release or None,
                    "lag": step.lag or None,
                    "after": "; ".join(map(_wait, step.after)) or None,
                    "resumable": _yes_or_no(None if isinstance(job, FlowJob) else may_pause),
                    **facts,
                    "operation_name": step.name,
                    **{as_note(key): str(one) for key, one in {**job.notes, **step.notes}.items()},
                    **{key: getattr(machines[name], key) for key in MACHINE_COLUMNS},
                }


def _wait(wait: After) -> str:
    return (
        wait.job
        + f":{wait.operation}" * bool(wait.operation)
        + f"+{written(wait.lag)}" * bool(wait.lag)
    )


def _yes_or_no(flag: bool | None) -> str | None:
    return None if flag is None else "yes" if flag else "no"


def _entries(matrix: Matrix) -> Rows:
    return [
        [source, target, value] for source, row in matrix.items() for target, value in row.items()
    ]


def _machines(instance: Instance) -> Rows:
    """Their order and the unused ones, if the operations do not tell. No value stands twice."""
    names = [machine.name for machine in instance.machines]
    used = {
        name for job in instance.flexible_jobs for step in job.operations for name in step.machines
    }
    is_told = instance.shop == "flow" or names == sorted(used, key=natural)
    if is_told and all(listed(name) == [name] for name in names):
        return []
    return [
        [
            machine.name,
            *(
                getattr(machine, key) if machine.name not in used else None
                for key in MACHINE_COLUMNS
            ),
        ]
        for machine in instance.machines
    ]


def _settings(instance: Instance) -> Rows:
    ends = [end for job in instance.jobs for end in (job.due, job.deadline)]
    ends += [end for one in instance.machines for _, end in (*one.breaks, *one.overtime)]
    moments = (dated(instance.dates, end) for end in ends)
    has_midnights = any(isinstance(one, datetime) and one.time() == time() for one in moments)
    settings = {
        "name": instance.name or None,
        "objectives": ", ".join(instance.objectives) or None,
        "start": instance.dates and instance.dates.start,
        "time_unit": instance.time_unit,
        "now": dated(instance.dates, instance.now),
        **{rule: _yes_or_no(getattr(instance, rule) or None) for rule in RULES},
        "waiting": _yes_or_no(instance.waiting),
        "buffers": None if instance.buffers == "unlimited" else instance.buffers,
        "factories": instance.factories if instance.factories > 1 else None,
        "fuzzy_maximum": instance.fuzzy_maximum,
        "whole_days": "no" if has_midnights else None,
        "waive_setups": None if instance.waive_setups else "no",
        **{key: getattr(instance.rates, key) or None for key in RATES},
        "notes": json.dumps(instance.notes, ensure_ascii=False) if instance.notes else None,
    }
    return [[key, value] for key, value in settings.items() if value is not None]
