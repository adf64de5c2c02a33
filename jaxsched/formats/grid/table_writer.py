"""Writes the plain table as CSV, or as a workbook with sheets for all that the table lacks."""

import json
from collections.abc import Iterator
from typing import Any

from jaxsched.formats.grid.named import named_sheets
from jaxsched.formats.grid.records import listed
from jaxsched.formats.grid.sheet_writing import csv_bytes, xlsx_bytes
from jaxsched.formats.grid.side import Rows
from jaxsched.formats.grid.side_sheets import RATES
from jaxsched.formats.grid.table_columns import (
    COLUMNS,
    DATE_COLUMNS,
    FIELDS,
    JOB_COLUMNS,
    MACHINE_COLUMNS,
)
from jaxsched.formats.numbered import natural
from jaxsched.formats.numerals import written
from jaxsched.model.dates import Dates, dated
from jaxsched.model.instance import After, FlowJob, Instance, Operation
from jaxsched.model.parts import Matrix, Task
from jaxsched.model.reshaping import without_modes
from jaxsched.model.result import details_of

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
    details, plan = details_of(instance.plan), []
    for task in instance.plan:
        times = dated(dates, task.start), dated(dates, task.end)
        plan.append([*task[:4], *times, *map(task.details.get, details)])
    sheets: dict[str, Rows] = {
        "operations": _operations(instance, dates, None),
        "machines": [["machine", *MACHINE_COLUMNS], *_machines(instance)],
        "setups": [["machine", "from", "to", "time"], *setups],
        "transport": [["from", "to", "time"], *_entries(instance.transport)],
        "cell transport": [["from", "to", "time"], *_entries(instance.cell_transport)],
        "distance": [["from", "to", "distance"], *_entries(instance.distance)],
        "breaks": [["machine", "from", "to"], *breaks],
        "shifts": [["machine", "from", "to", "period"], *shifts],
        **{
            one.title: [list(one.headings), *one.write(instance)] for one in named_sheets().values()
        },
        "plan": [[*Task._fields, *details], *plan],
        "settings": [["setting", "value"], *_settings(instance)],
    }
    return xlsx_bytes({title: rows for title, rows in sheets.items() if len(rows) > 1})


def _operations(instance: Instance, dates: Dates | None, resumable: bool | None) -> Rows:
    """The headings and the rows, without the columns that would say nothing."""
    records = list(_records(instance, resumable))
    used = [key for key in COLUMNS if any(row[key] != _USUAL.get(key) for row in records)]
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
    settings = {
        "name": instance.name or None,
        "objectives": ", ".join(instance.objectives) or None,
        "start": instance.dates and instance.dates.start,
        "time_unit": instance.time_unit,
        "now": dated(instance.dates, instance.now),
        "resumable": _yes_or_no(instance.resumable or None),
        "waive_setups": None if instance.waive_setups else "no",
        **{key: getattr(instance.rates, key) or None for key in RATES},
        "notes": json.dumps(instance.notes, ensure_ascii=False) if instance.notes else None,
    }
    return [[key, value] for key, value in settings.items() if value is not None]
