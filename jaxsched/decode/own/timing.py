"""Calls a user's functions of whole chromosomes: those of their layers, and their decoder."""

from typing import Any

import jax
import jax.numpy as jnp
from jax import Array, lax

from jaxsched.decode.kernels.assignment import assigner, completions, setup_time
from jaxsched.decode.kernels.order import count_off, in_turn
from jaxsched.decode.kernels.step import machine_time, real_span
from jaxsched.decode.kernels.timed import MachineAssignment, Operations, Timed
from jaxsched.decode.layers import layer_values
from jaxsched.decode.options import options_of
from jaxsched.decode.own.parts import Chromosome
from jaxsched.decode.own.tables import OwnTables
from jaxsched.decode.own.tracing import Traced
from jaxsched.decode.population import Population
from jaxsched.decode.tables import FlexibleTables
from jaxsched.device.native import take
from jaxsched.device.rows import map_rows


class Chromosomes:
    """P chromosomes as the user's functions see them. XLA drops what none of them reads."""

    def __init__(self, tables: FlexibleTables, population: Population, serial: bool) -> None:
        assert tables.own
        self._tables, self._own, self._population = tables, tables.own, population

        def ordered(sequence: Array) -> tuple[Array, Array]:
            order, _, is_valid = count_off(sequence, tables.lot_bounds, serial)
            return order if tables.waiting_order is None else in_turn(
                tables, order, serial
            ), is_valid

        self._order, self._has_valid_sequence = map_rows(ordered, population.sequence, serial)
        self.assigned = assigner(tables)(population.assignment)
        self.is_sound = jnp.ones(population.size, bool)
        for function in self._own.durations:
            self._set_durations(self._call(function))

    def factors(self) -> dict[str, Array]:
        """By rate, what the layers multiply each operation's by, [P, N]."""
        found: dict[str, Any] = {}
        for rate, functions in self._own.factors.items():
            for function in functions:
                found[rate] = found.get(rate, 1) * self._call(function)
        return found

    def decoded(self) -> Timed:
        """The schedules that the user's decoder gives."""
        tables, own, assignment = self._tables, self._own, self._population.assignment
        assert own.decoder
        found = self._call(own.decoder)
        is_valid = self._has_valid_sequence & _is_in_range(tables, assignment)
        if "assignment" in found:
            assignment = assignment.at[:, : tables.operation_count].set(
                found["assignment"].astype(jnp.int32)
            )
            population, is_sound = self._population._replace(assignment=assignment), self.is_sound
            self._population, self.assigned = population, assigner(tables)(assignment)
            self.is_sound = is_sound & _is_in_range(tables, assignment)
            for function in own.durations:
                self._set_durations(self._call(function))
        if "duration" in found:
            self._set_durations(found["duration"])
        timed = _timed(tables, own, self.assigned, own.clock.ticks(found["start"]))
        return timed._replace(valid=timed.valid & is_valid & self.is_sound)

    def _set_durations(self, times: Array) -> None:
        clock = self._own.clock
        ticks = clock.ticks(times)
        self.is_sound &= ticks.astype(clock.ticks_per_time.dtype).sum(axis=1) <= clock.horizon
        self.assigned = self.assigned._replace(duration=ticks, packed=None)

    def _call(self, function: Traced) -> Any:
        tables, clock, assigned = self._tables, self._own.clock, self.assigned
        sequence, assignment = self._population
        release = jnp.broadcast_to(tables.release[tables.lot], sequence.shape)
        if assigned.release is not None:
            release = jnp.maximum(release, assigned.release)
        by_row = (
            sequence,
            self._order,
            assignment[:, : tables.operation_count],
            assigned.machine,
            clock.time(assigned.duration),
            clock.time(release),
        )
        options = options_of(tables, clock.ticks_per_time)

        def call(own: Any, genes: dict[str, Array]) -> Any:
            return function(Chromosome(*own, options.job, options.lot, genes, options))  # type: ignore[call-arg, arg-type]

        return jax.vmap(call)(by_row, layer_values(tables.layers, assignment, tables.real))


def _is_in_range(tables: FlexibleTables, assignment: Array) -> Array:
    return (assignment.astype(jnp.uint32) < tables.gene_counts.astype(jnp.uint32)).all(axis=1)


def _timed(
    tables: FlexibleTables, own: OwnTables, assigned: MachineAssignment, start: Array
) -> Timed:
    """All that follows from the operations' `start` [P, N]."""
    machine, duration = assigned.machine, assigned.duration
    machine_start = machine_time(tables, machine, start)
    _, end = real_span(tables, machine, machine_start, duration)
    row, number = (lax.broadcasted_iota(jnp.int32, start.shape, axis) for axis in (0, 1))
    by_machine = jnp.zeros((len(start), tables.machine_count), duration.dtype)

    in_order, _, _, order = lax.sort((machine, start, end, number), num_keys=4)
    is_first = (in_order != jnp.roll(in_order, 1, axis=1)) | (number == 0)
    previous = number.at[row, order].set(jnp.where(is_first, -1, jnp.roll(order, 1, axis=1)))
    before = jnp.where(previous < 0, 0, take(tables.tag, previous.clip(0)))
    setup = setup_time(tables, machine, before, number[0], assigned.own_setup)
    setup = jnp.broadcast_to(setup, start.shape)
    transport = jnp.zeros_like(start) if assigned.transport is None else assigned.transport
    job = jnp.broadcast_to(tables.lot_job[tables.lot], start.shape)
    return Timed(
        valid=end.max(axis=1) <= own.clock.horizon,
        completion=completions(tables, end[:, tables.lot_bounds[1:] - 1]),
        last_end=by_machine.at[row, machine].max(machine_start + duration),
        load=by_machine.at[row, machine].add(duration),
        total_setup=setup.sum(axis=1, dtype=duration.dtype),
        assigned=assigned,
        operations=Operations(job, machine, start, end, setup, transport, previous),
    )
