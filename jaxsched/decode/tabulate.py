"""Builds the timing tables of an instance on the host."""

import math
from typing import Any, NamedTuple

import numpy as np

from jaxsched.decode.constraint import Draft
from jaxsched.decode.constraints import built_in
from jaxsched.decode.packing import Packing
from jaxsched.decode.room import Room
from jaxsched.decode.tables import FlexibleTables, FlowTables
from jaxsched.decode.ticks import (
    common_unit,
    dense,
    job_dates,
    lot_size,
    scaled,
    time_type,
)
from jaxsched.model import lots
from jaxsched.model.features import features_of
from jaxsched.model.instance import Instance, Job, Operation
from jaxsched.model.numbers import rational, simplest

# The share of a random schedule's operations that leave a usable gap before them, with room to
# spare. It is larger if they wait for a shift or a planned start.
_GAP_SHARE, _GAP_SHARE_WITH_WAITS = 0.45, 0.55


class Tabulated(NamedTuple):
    """Tables of NumPy arrays, the ticks in a unit of time, and a bound on any schedule's end."""

    tables: FlexibleTables | FlowTables
    unit: int
    horizon: int


def tabulate(instance: Instance, room: Room) -> Tabulated:
    return _flow(instance) if instance.shop == "flow" else _flexible(instance, room)


def _flow(instance: Instance) -> Tabulated:
    jobs = instance.flow_jobs
    exact_times = np.array([[rational(time) for time in job.times] for job in jobs], object)
    family, exact_setups, setup_table = _family_setups(instance, [job.family for job in jobs])
    unit = common_unit(exact_times.flat, exact_setups.flat, job_dates(instance))
    times = scaled([*exact_times, [0] * len(instance.machines)], unit)
    sublots = np.array([*(job.sublots for job in jobs), 1], object)
    release = scaled([*(rational(job.release) for job in jobs), 0], unit)
    setups = scaled(exact_setups, unit)
    horizon = release.max() + (times.sum(axis=1) * sublots).sum() + setups.max() * times.size
    ticks = time_type(horizon, unit)
    arrays: list[Any] = [table.astype(ticks) for table in (times, sublots, release)]
    if setups.any():
        arrays += [
            np.append(family, 0).astype(np.int32),
            setups.astype(ticks),
            setup_table.astype(np.int32),
        ]
    return Tabulated(FlowTables(*arrays), unit, horizon)


def _options(
    instance: Instance, steps: list[tuple[Job, Operation]], choices: list[list[lots.Choice]]
) -> list[np.ndarray]:
    """The options' count [N], and the machine, duration, own setup and release [N, E] of each."""
    names = [machine.name for machine in instance.machines]
    width, rows = max(map(len, choices)), []
    for (job, step), options in zip(steps, choices, strict=True):
        size = lot_size(job.quantity, job.batches)
        row = [
            (
                m,
                rational(step.times[names[m]]) * size,
                rational(step.setups.get(names[m], 0)),
                release,
            )
            for m, release in options
        ]
        rows.append(row + row[-1:] * (width - len(row)))
    return [np.array(list(map(len, choices))), *np.moveaxis(np.array(rows, object), 2, 0)]


def _family_setups(
    instance: Instance, names: list[str | None]
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The families' `names` as numbers, the distinct setup tables [T, F, F] and each machine's."""
    number = {name: index for index, name in enumerate(dict.fromkeys([None, *names]))}
    matrices, table_of = [instance.family_setup], []
    for machine in instance.machines:
        if machine.family_setup is not None:
            matrices.append(machine.family_setup)
        table_of.append(0 if machine.family_setup is None else len(matrices) - 1)
    if not any(matrices):
        return np.zeros(len(names), int), np.zeros((1, 1, 1), object), np.array(table_of)
    tables = np.stack([dense(matrix, list(number)) for matrix in matrices])
    return np.array([number[name] for name in names]), tables, np.array(table_of)


def _transport(instance: Instance) -> np.ndarray:
    if not instance.transport and not instance.cell_transport:
        return np.zeros((1, 1), object)
    by_machine = dense(instance.transport, [machine.name for machine in instance.machines])
    return by_machine + dense(instance.cell_transport, [m.cell for m in instance.machines])


def _gap_room(machine: np.ndarray, option_count: np.ndarray, share: float) -> tuple[int, int]:
    """The slots for a machine's gaps that usually suffice, and those that always do."""
    real = np.arange(machine.shape[1]) < option_count[:, None]
    eligible = np.bincount(machine[real]).max()
    expected = np.bincount(machine[real], np.repeat(1 / option_count, option_count)).max()
    usual, most = 8 * math.ceil((share * expected + 5) / 8), 32 * math.ceil((eligible + 2) / 32)
    return min(usual, most), most


def _flexible(instance: Instance, room: Room) -> Tabulated:
    jobs = instance.flexible_jobs
    lot_job = np.repeat(np.arange(len(jobs)), [job.batches for job in jobs])
    steps, choices, features = (
        lots.operations(instance),
        lots.choices(instance),
        features_of(instance),
    )
    kinds = [kind for kind in built_in() if room.has(kind.__name__, kind.fields & features)]
    lot_length = [len(jobs[j].operations) for j in lot_job]
    lot_bounds = np.cumsum([0, *lot_length])
    follows = ~np.isin(np.arange(len(steps)), lot_bounds)

    option_count, machine, *option_times = _options(instance, steps, choices)
    machine = machine.astype(np.int32)
    families = [job.family if step.family is None else step.family for job, step in steps]
    family, exact_setups, setup_table = _family_setups(instance, families)
    exact_tables = [*option_times, exact_setups, _transport(instance)]
    others = job_dates(instance), *(kind.times(instance) for kind in kinds)
    planned = [simplest(task.start) for task in instance.plan]
    unit = common_unit(*(table.flat for table in exact_tables), *others, planned)
    duration, own_setup, own_release, family_setup, transport = (
        scaled(table, unit) for table in exact_tables
    )
    release = scaled([rational(jobs[j].release) for j in lot_job], unit)

    work, last_release = (
        duration + own_setup + family_setup.max(),
        max(release.max(), own_release.max()),
    )
    draft = Draft(instance, room, unit, choices, machine, duration, work, follows, last_release)
    # Any schedule ends by the time that it takes to do one operation after another.
    horizon = last_release + work.max(axis=1).sum() + len(steps) * transport.max()
    horizon += sum(kind.horizon(draft) for kind in kinds)
    family_bits = int(family.max()).bit_length()
    tag = (np.arange(1, len(steps) + 1) << family_bits) | family
    share = _GAP_SHARE_WITH_WAITS if features & {"shifts", "breaks", "plan"} else _GAP_SHARE
    usual_gaps, most_gaps = _gap_room(machine, option_count, share)
    ticks = time_type(max(horizon, int(tag.max())), unit, (most_gaps - 1).bit_length())

    frozen = len(lots.started(instance))
    order = lots.waiting_order(instance) if frozen or any(kind.reorders for kind in kinds) else []

    batches = np.array([job.batches for job in jobs])
    job_lots = None
    if not room.has("uneven batches", batches.max() * len(jobs) > 8 * len(lot_job)):
        batch = np.minimum(np.arange(room.at_least("batches", batches.max())), batches[:, None] - 1)
        job_lots = (np.cumsum(batches) - batches)[:, None] + batch
    lot = np.repeat(np.arange(len(lot_job)), lot_length)
    indices = {
        "option_count": option_count,
        "machine": machine,
        "lot": lot,
        "packed": Packing.of(len(lot_job), len(instance.machines)).packed(lot, machine, duration),
        "lot_bounds": lot_bounds,
        "lot_job": lot_job,
        "job_lots": job_lots,
        "setup_table": setup_table if family_setup.any() else None,
        "frozen": np.isin(np.arange(len(steps)), order[:frozen]) if frozen else None,
        "waiting_order": np.array(order) if order else None,
    }
    times = {
        "duration": duration,
        "release": release,
        "shortest": np.array(duration.min()),
        "tag": tag,
        "job_predecessor": np.where(follows, np.roll(tag, 1), -1),
        "own_setup": own_setup if own_setup.any() else None,
        "family_setup": family_setup if family_setup.any() else None,
        "transport": transport if transport.any() else None,
        "own_release": own_release if own_release.any() else None,
    }
    arrays = {
        name: None if table is None else table.astype(dtype)
        for group, dtype in ((indices, np.int32), (times, ticks))
        for name, table in group.items()
    }
    tables = FlexibleTables(
        **arrays,  # type: ignore[arg-type]
        machine_count=len(instance.machines),
        job_count=len(jobs),
        has_zero_times=bool(duration.min() == 0),
        family_bits=family_bits,
        usual_gaps=usual_gaps,
        most_gaps=most_gaps,
        constraints=tuple(kind.tabulate(draft, horizon, ticks) for kind in kinds),
        waives_setups=instance.waive_setups,
    )
    return Tabulated(tables, unit, horizon)
