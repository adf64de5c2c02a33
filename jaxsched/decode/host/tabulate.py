"""Builds the timing tables of an instance on the host."""

import math
from collections.abc import Callable, Iterable
from typing import Any, NamedTuple

import numpy as np

from jaxsched.decode.constraint import Draft
from jaxsched.decode.constraints import built_in
from jaxsched.decode.host.past import frozen_work, past_tables
from jaxsched.decode.host.room import Room
from jaxsched.decode.layers import SPEED, LayerColumns, Layers
from jaxsched.decode.packing import Packing
from jaxsched.decode.tables import FlexibleTables, FlowTables
from jaxsched.decode.ticks import common_unit, dense, is_narrow, job_dates, scaled, time_type
from jaxsched.model import lots
from jaxsched.model.features import features_of
from jaxsched.model.instance import Instance
from jaxsched.model.numbers import Exact, exact, rational
from jaxsched.model.past import Past

# The share of a random schedule's operations that leave a usable gap before them, with room to
# spare. It is larger if they wait for a shift or a planned start.
_GAP_SHARE, _GAP_SHARE_WITH_WAITS = 0.45, 0.55

Columns = list[list[tuple[lots.Choice, int | None]]]


class Tabulated(NamedTuple):
    """Tables of NumPy arrays, the ticks in a unit of time, and a bound on any schedule's end."""

    tables: FlexibleTables | FlowTables
    unit: int
    horizon: int
    columns: Columns
    """As a `Draft` has them."""


def tabulate_flow(
    instance: Instance,
    unpadded: Instance,
    room: Room,
    more_times: Iterable[Exact],
    more_horizon: Callable[[int, int], int],
) -> Tabulated:
    """The last two arguments are as those of `tabulate_flexible`."""
    jobs, genes = instance.flow_jobs, lots.flow_genes(instance)
    exact_times = np.array([[rational(time) for time in job.times] for job in jobs], object)
    exact_times = np.vstack([exact_times, np.zeros(len(instance.machines), object)])
    at_speed = exact_times[..., None]
    if SPEED in genes:
        paces = [[exact(level.speed) for level in own] for own in lots.flow_speeds(instance)]
        at_speed = at_speed / np.array(paces, object)
    numbers, exact_setups, setup_table = _family_setups(instance, [j.family for j in jobs], room)
    family = np.array([numbers.get(job.family, 0) for job in jobs])
    others = job_dates(instance), more_times, at_speed.flat if SPEED in genes else ()
    unit = common_unit(exact_times.flat, exact_setups.flat, *others)
    times = scaled(exact_times, unit)
    at_speed = scaled(at_speed, unit) if SPEED in genes else times[..., None]
    sublots = np.array([*(job.sublots for job in jobs), 1], object)
    release = scaled([*(rational(job.release) for job in jobs), 0], unit)
    setups = scaled(exact_setups, unit)
    work = (at_speed.max(axis=2).sum(axis=1) * sublots).sum()
    horizon = release.max() + work + setups.max() * times.size
    horizon += more_horizon(horizon, unit)
    ticks = time_type(max(horizon, times.max()), unit, room)
    arrays: dict[str, Any] = {"times": times, "sublots": sublots, "release": release}
    arrays |= {"at_speed": at_speed.ravel()} if SPEED in genes else {}
    arrays = {name: table.astype(ticks) for name, table in arrays.items()}
    if room.has("family setups", setups.any()):
        arrays["family"] = np.append(family, 0).astype(np.int32)
        arrays["family_setup"] = setups.astype(ticks)
        arrays["setup_table"] = setup_table.astype(np.int32)
    if instance is not unpadded:
        arrays["unpadded"] = np.array([len(unpadded.jobs), len(unpadded.machines)], np.int32)
    counts: list[int] = []
    places = []
    for name, own in genes.items():
        places.append(LayerColumns(name, len(counts), len(own), 0, max(own) - 1, False))
        counts += own
    arrays["layers"] = Layers(np.array(counts, np.int32), tuple(places)) if places else None  # type: ignore[arg-type]
    tables = FlowTables(**arrays, buffers=instance.buffers, factory_count=instance.factories)
    return Tabulated(tables, unit, horizon, [])


def tabulate_flexible(
    instance: Instance,
    unpadded: Instance,
    room: Room,
    more_times: Iterable[Exact],
    more_horizon: Callable[[int, int], int],
) -> Tabulated:
    """A user's variant and scenarios have `more_times`, and `more_horizon(horizon, unit)` ticks."""
    jobs, steps = instance.flexible_jobs, lots.operations(instance)
    features, real = features_of(instance), slice(unpadded.operation_count)
    kinds = [kind for kind in built_in() if room.has(kind.__name__, kind.fields & features)]
    lot_job = np.repeat(np.arange(len(jobs)), [job.batches for job in jobs])
    lot_length = [len(jobs[j].operations) for j in lot_job]
    lot_bounds = np.cumsum([0, *lot_length])
    lot = np.repeat(np.arange(len(lot_job)), lot_length)
    follows = ~np.isin(np.arange(len(steps)), lot_bounds)

    past = Past(instance)
    options = _Options(instance, room, frozen_work(instance, past))
    options.release[real.stop :] = 0
    families = [job.family if step.family is None else step.family for job, step in steps]
    left = [task.details.get("family") for task in past.left_by.values()]
    numbers, exact_setups, setup_table = _family_setups(instance, families + left, room)
    family = np.array([numbers.get(name, 0) for name in families])
    exact_tables = [options.duration, options.at_speed, options.setup, options.release]
    exact_tables += [exact_setups, _transport(instance, room)]
    others = [job_dates(instance), more_times, *(kind.times(instance) for kind in kinds)]
    others.append(past.times())
    unit = common_unit(*(table.flat for table in exact_tables), *others)
    duration, at_speed, own_setup, own_release, family_setup, transport = (
        scaled(table, unit) for table in exact_tables
    )
    release = scaled([rational(jobs[j].release) for j in lot_job], unit)
    from_station = scaled(lots.travel_times(instance)[0][1:] if instance.vehicles else [], unit)

    by_column = options.by_column
    lasts = at_speed if options.has_speeds else duration
    work = lasts + by_column(own_setup) + family_setup.max()
    last_release = max(release.max(), own_release.max(), int(max(past.times()) * unit))
    drafted = options.columns, by_column(options.machine), lasts, work, follows, last_release
    draft = Draft(instance, room, unit, *drafted)
    # Any schedule ends by the time that it takes to do one operation after another.
    horizon = last_release + work.max(axis=1).sum() + len(steps) * transport.max()
    horizon += sum(kind.horizon(draft) for kind in kinds)
    horizon += more_horizon(horizon, unit)

    family_bits = room.at_least("family bits", (len(numbers) - 1).bit_length())
    tag = (np.arange(1, len(steps) + 1) << family_bits) | family
    largest = max(horizon, int(tag.max()), duration.max())
    has_zero_times = room.has("zero times", lasts[real].min() == 0)
    may_wait = bool(features & {"shifts", "breaks", "plan"})
    gapped = slice(None) if lasts[real].min() == 0 else real
    usual_gaps, most_gaps = _gap_room(options, gapped, len(instance.machines), may_wait, largest)
    most_gaps = room.at_least("most gaps", most_gaps)
    ticks = time_type(largest, unit, room, (most_gaps - 1).bit_length())

    frozen = len(past.frozen)
    has_frozen = room.has("frozen", frozen)
    order = lots.waiting_order(instance) if has_frozen or any(k.reorders for k in kinds) else []
    packed = Packing.of(len(lot_job), len(instance.machines)).packed(lot, draft.machine, lasts)

    def used(name: str, table: np.ndarray) -> np.ndarray | None:
        return table if room.has(name, table.any()) else None

    indices = {
        "option_count": options.count,
        "machine": options.machine,
        "lot": lot,
        "packed": None if room.has("long durations", packed is None) else packed,
        "lot_bounds": lot_bounds,
        "lot_job": lot_job,
        "job_lots": _job_lots(np.array([job.batches for job in jobs]), room),
        "setup_table": None if used("family setups", family_setup) is None else setup_table,
        "frozen": np.isin(np.arange(len(steps)), order[:frozen]) if has_frozen else None,
        "waiting_order": np.array(order) if order else None,
    }
    times = {
        "duration": duration,
        "duration_at_speed": at_speed if options.has_speeds else None,
        "release": release,
        "shortest": np.array(lasts[real].min()),
        "tag": tag,
        "job_predecessor": np.where(follows, np.roll(tag, 1), -1),
        "own_setup": used("own setups", own_setup),
        "family_setup": used("family setups", family_setup),
        "transport": transport if instance.vehicles else used("transport", transport),
        "from_station": from_station if instance.vehicles else None,
        "own_release": used("own releases", own_release),
    }
    arrays: dict[str, Any] = {}
    for group, dtype in ((indices, np.int32), (times, ticks)):
        for name, table in group.items():
            arrays[name] = None if table is None else table.astype(dtype)
    has_setups = arrays["own_setup"] is not None or arrays["family_setup"] is not None
    if room.has("past", frozen or (has_setups and instance.now is not None)):
        happened: Any = past_tables(instance, past, len(unpadded.machines), unit, tag, numbers)
        arrays["past"] = happened._make(table.astype(ticks) for table in happened)
    tables = FlexibleTables(
        **arrays,
        machine_count=len(instance.machines),
        job_count=len(jobs),
        has_zero_times=has_zero_times,
        family_bits=family_bits,
        usual_gaps=room.at_least("usual gaps", usual_gaps),
        most_gaps=most_gaps,
        constraints=tuple(kind.tabulate(draft, horizon, ticks) for kind in kinds),
        waives_setups=instance.waive_setups,
        layers=_layers(options, [kind for kind in kinds if kind.layer], draft),
    )
    return Tabulated(tables, unit, horizon, options.columns)


class _Options:
    """Every operation's options as exact tables [N, E], each row padded by repeating its last."""

    def __init__(
        self, instance: Instance, room: Room, frozen: dict[int, tuple[Exact, Exact]]
    ) -> None:
        choices = lots.choices(instance)
        self.count = np.array(list(map(len, choices)))
        self.speed_count = np.array([max(1, *(len(one.speeds) for one in row)) for row in choices])
        self.has_speeds = room.has("speeds", any(map(instance.speeds_of, instance.machines)))
        width = room.at_least("options", self.count.max())
        self.most_speeds = room.at_least("speeds of an option", self.speed_count.max())
        self.columns: Columns = []
        rows, at_speed = [], []
        for (job, _), own in zip(lots.operations(instance), choices, strict=True):
            row = [
                (
                    one.machine,
                    lots.duration(instance, job, one, None),
                    rational(one.setup),
                    one.release,
                )
                for one in own
            ]
            rows.append(row + row[-1:] * (width - len(row)))
            padded = own + own[-1:] * (width - len(own))
            columns = [(one, one.speed(gene)) for one in padded for gene in range(self.most_speeds)]
            self.columns.append(columns)
            if self.has_speeds:
                at_speed.append([lots.duration(instance, job, *column) for column in columns])
        machine, self.duration, self.setup, self.release = np.moveaxis(np.array(rows, object), 2, 0)
        self.machine, self.at_speed = machine.astype(np.int32), np.array(at_speed, object)
        for operation, (duration, setup) in frozen.items():
            self.duration[operation], self.setup[operation] = duration, setup
            if self.has_speeds:
                self.at_speed[operation] = duration

    def by_column(self, table: np.ndarray) -> np.ndarray:
        """[N, C] from [N, E]."""
        return np.repeat(table, self.most_speeds, axis=1)


def _layers(options: _Options, kinds: list[Any], draft: Draft) -> Layers | None:
    """The speeds, and then the constraints' layers. Each has a gene for every operation."""
    size, counts, places = len(options.count), [], list[LayerColumns]()
    if options.has_speeds:
        counts.append(options.speed_count)
        places.append(LayerColumns(SPEED, size, size, 0, options.most_speeds - 1, False))
    for kind in kinds:
        counts.append(kind.gene_counts(draft))
        first, high = size * len(counts), int(counts[-1].max()) - 1
        places.append(LayerColumns(kind.layer, first, size, 0, high, False))
    return Layers(np.concatenate(counts).astype(np.int32), tuple(places)) if places else None  # type: ignore[arg-type]


def _family_setups(
    instance: Instance, names: list[str | None], room: Room
) -> tuple[dict[str | None, int], np.ndarray, np.ndarray]:
    """A number for each family that matters, the setup tables [T, F, F] and each machine's."""
    number = {name: index for index, name in enumerate(dict.fromkeys([None, *names]))}
    matrices, table_of = [instance.family_setup], []
    for machine in instance.machines:
        if machine.family_setup is not None:
            matrices.append(machine.family_setup)
        table_of.append(0 if machine.family_setup is None else len(matrices) - 1)
    if not any(matrices):
        number, matrices, table_of = {None: 0}, [{}], [0] * len(table_of)
    size = room.at_least("families", len(number))
    tables = np.zeros((room.at_least("setup tables", len(matrices)), size, size), object)
    for table, matrix in zip(tables, matrices, strict=False):
        table[: len(number), : len(number)] = dense(matrix, list(number))
    return number, tables, np.array(table_of)


def _transport(instance: Instance, room: Room) -> np.ndarray:
    has_moves = instance.transport or instance.cell_transport or instance.vehicles
    if not room.has("transport tables", has_moves):
        return np.zeros((1, 1), object)
    by_machine = dense(instance.transport, [machine.name for machine in instance.machines])
    return by_machine + dense(instance.cell_transport, [m.cell for m in instance.machines])


def _job_lots(batches: np.ndarray, room: Room) -> np.ndarray | None:
    if room.has("uneven batches", batches.max() * len(batches) > 8 * batches.sum()):
        return None
    batch = np.minimum(np.arange(room.at_least("batches", batches.max())), batches[:, None] - 1)
    return (np.cumsum(batches) - batches)[:, None] + batch


def _gap_room(
    options: _Options, rows: slice, machine_count: int, may_wait: bool, largest: int
) -> tuple[int, int]:
    """The slots for a machine's gaps that usually suffice, and those that always do.

    They are those of the busiest machine in an evenly drawn shop of this shape, so that such shops
    share their programs. A lopsided shop gets what it needs.
    """
    machine, count = options.machine[rows], options.count[rows]
    operation, option = np.nonzero(np.arange(machine.shape[1]) < count[:, None])
    chosen = machine[operation, option]
    expected = np.bincount(chosen, 1 / count[operation]).max()
    eligible = min(np.bincount(chosen).max(), len(machine))

    def slots(operations: float) -> int:
        return 32 * math.ceil((operations + 2) / 32)

    mean, width = len(machine) / machine_count, machine.shape[1]
    if width > 1:
        # Where nearly every machine is eligible, all such shops have the same even loads.
        spread = 2.3 * math.sqrt(mean) * (count.mean() < 0.75 * machine_count)
        expected = max(expected, mean + spread)
        even = min(mean * width + 4 * math.sqrt(mean * width), len(machine))
        is_cheap = slots(even) <= 3 * slots(eligible)
        keeps_ticks = is_narrow(largest, (slots(even) - 1).bit_length())
        eligible = max(eligible, even) if is_cheap and keeps_ticks else eligible
    share = _GAP_SHARE_WITH_WAITS if may_wait else _GAP_SHARE
    return min(8 * math.ceil((share * expected + 5) / 8), slots(eligible)), slots(eligible)
