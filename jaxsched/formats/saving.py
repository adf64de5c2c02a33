"""Writes an instance to a file, and finds out what the file does not hold by reading it back."""

import os
from collections.abc import Callable
from pathlib import Path
from typing import Any

from jaxsched.formats.files import write_atomic
from jaxsched.formats.grid import table_writer
from jaxsched.formats.instance_json import to_dict
from jaxsched.formats.json_text import format_json
from jaxsched.formats.loading import parse
from jaxsched.formats.options import ReadOptions
from jaxsched.formats.stream import fjs
from jaxsched.model import limits
from jaxsched.model.errors import InputError, unknown
from jaxsched.model.features import features_of
from jaxsched.model.instance import Instance
from jaxsched.model.objectives import default_objectives
from jaxsched.model.reshaping import without_modes
from jaxsched.model.values import expect, file_path

_WRITERS: dict[str, Callable[[Instance], bytes]] = {
    "json": lambda instance: (format_json(to_dict(instance)) + "\n").encode(),
    "fjs": lambda instance: fjs.write(instance).encode(),
    "csv": table_writer.write_csv,
    "xlsx": table_writer.write_xlsx,
}
WRITTEN_FORMATS = tuple(_WRITERS)

_JOB_FIELDS = {
    "name": "job names",
    "family": "families",
    "due": "due dates",
    "deadline": "deadlines",
    "release": "release times",
    "weight": "weights",
    "quantity": "quantities",
    "batches": "batches",
    "sublots": "sublots",
}
_OPERATION_FIELDS = {
    "setups": "operations' own setups",
    "family": "families",
    "release": "release times",
    "lag": "lags",
    "after": "waits for other jobs",
}
_MACHINE_FIELDS = {
    "cell": "cells",
    "power": "machines' power",
    "idle_power": "machines' power",
    "breaks": "breaks",
    "shifts": "shifts",
    "factory": "factories",
    "cost_rate": "machines' cost rates",
    "family_setup": "family setups",
}
_SHOP_FIELDS = {
    "shop": "the flow shop's common job order",
    "family_setup": "family setups",
    "transport": "transport times",
    "cell_transport": "transport times",
    "distance": "distances",
    "rates": "rates",
    "notes": "notes",
    "start": "the start date",
    "time_unit": "the time unit",
    "now": "the plan",
    "plan": "the plan",
    "waive_setups": "that no setup is waived",
}
_WORDED = {*_JOB_FIELDS, *_OPERATION_FIELDS, *_MACHINE_FIELDS, *_SHOP_FIELDS}


def save(
    instance: Instance, path: str | os.PathLike[str], format: str | None = None
) -> tuple[str, ...]:
    """Write `instance` to `path`, and return what of it the file does not hold.

    `format` is "json", "fjs", "csv" or "xlsx", by default the path's extension. JSON and xlsx
    hold everything. The others are named by their file. On any failure an older file stays whole.

    >>> jaxsched.save(jaxsched.load("iga-3x4"), "shop.json")
    ()
    """
    expect(instance, Instance, "instance")
    extension = Path(file_path(path)).suffix[1:].lower()
    if format is None and extension not in _WRITERS:
        cause = f"end the name in .{', .'.join(_WRITERS)}, or give the format with --to"
        raise InputError(cause, file=os.fspath(path))
    format = extension if format is None else format
    if format not in WRITTEN_FORMATS:
        raise unknown("format", format, _WRITERS, "--to")
    data = _WRITERS[format](instance)
    lost: tuple[str, ...] = ()
    is_large = len(data) > limits.MAX_FILE_BYTES or data.count(b",") > limits.MAX_VALUES
    if instance.scenarios and is_large:
        cause = "with so many scenarios, the file would be too large to be read back"
        raise InputError(cause, file=os.fspath(path))
    if format != "json":
        options = ReadOptions(format="fjs" if format == "fjs" else "table")
        try:
            lost = _differences(instance, parse(data, "", options))
        except InputError as error:
            cause = f"as {format} this instance could not be read back ({error}); use JSON"
            raise InputError(cause, file=os.fspath(path)) from None
    write_atomic(path, data)
    return lost


def _has_labels(shop: Instance) -> bool:
    steps = (step for job in shop.flexible_jobs for step in job.operations)
    return any(job.notes for job in shop.jobs) or any(step.name or step.notes for step in steps)


def _differences(instance: Instance, copy: Instance) -> tuple[str, ...]:
    pairs: list[tuple[Any, Any, dict[str, str]]] = [(instance, copy, _SHOP_FIELDS)]
    lost = []
    if len(instance.jobs) != len(copy.jobs):
        lost.append("job names")
    pairs += [(job, twin, _JOB_FIELDS) for job, twin in zip(instance.jobs, copy.jobs, strict=False)]

    names, kept = ([machine.name for machine in shop.machines] for shop in (instance, copy))
    if len(kept) < len(names):
        lost.append("unused machines")
        used = {
            name for job in instance.flexible_jobs for op in job.operations for name in op.machines
        }
        names = [name for name in names if name in used]
    if names != kept:
        lost.append("the machines' order" if set(names) == set(kept) else "machine names")
    machines, twins = ({m.name: m for m in shop.machines} for shop in (instance, copy))
    matches = names if set(names) == set(kept) else kept
    pairs += [
        (machines[a], twins[b], _MACHINE_FIELDS) for a, b in zip(names, matches, strict=False)
    ]

    for job, twin in zip(instance.flexible_jobs, copy.flexible_jobs, strict=False):
        steps = list(zip(job.operations, twin.operations, strict=False))
        for step, other in steps:
            if any(mode.uses for mode in step.modes) and not other.modes:
                lost.append("uses")
            if step.modes != other.modes:
                lost.append("modes")
                step = without_modes(step)
            pairs.append((step, other, _OPERATION_FIELDS))
        lost += ["what may pause" for a, b in steps if instance.may_pause(a) != copy.may_pause(b)]
    if [task.details for task in instance.plan] != [task.details for task in copy.plan]:
        lost.append("the plan")
    # Whatever else the shop uses is compared too, so that a new field is never lost in silence.
    features = sorted(features_of(instance) - _WORDED)
    for part, other, worded in pairs:
        fields = worded | {name: name for name in features}
        # A flow job and a flexible job lack each other's counts, which are then 1.
        lost += [
            what for key, what in fields.items() if getattr(part, key, 1) != getattr(other, key, 1)
        ]
    if _has_labels(instance) and not _has_labels(copy):
        lost.append("operation names and extra columns")
    if default_objectives(copy) != default_objectives(instance) and instance.objectives:
        lost.append("default objectives")
    return tuple(dict.fromkeys(lost))
