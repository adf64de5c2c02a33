"""Beam search for the makespan of one line that blocks.

A node is the front of an order, and is ranked by the time that its machines have lost. That alone
would leave the jobs that fit nowhere for the end, so each job brings a prize.
"""

import math
from typing import NamedTuple

import numpy as np

from jaxsched.search.compiling import entry, inlined, loop, unchecked
from jaxsched.search.flow.beam import LEVEL, SIZE, keep
from jaxsched.search.lines.rebuilding import Outline
from jaxsched.search.team import Memory

_WORDS, _GROWTH = 2**20, 3
_NARROW, _LESSONS, _LEARNING = 8, 60, 0.05
"""The width and the number of the beams that set the prizes, and a prize's step, in jobs' works."""


class Beam(NamedTuple):
    """Arrays by node have a second half for the next level. All are int32 but the last two."""

    width: int
    status: np.ndarray
    """The jobs placed in every node, and the nodes."""
    orders: np.ndarray
    """[2 * width * J]: the front, and then the jobs left."""
    states: np.ndarray
    """[2 * width * (M + 1)]: when each machine is free, and the sum of the prizes."""
    times: np.ndarray
    """[M * J]."""
    prizes: np.ndarray
    """[J], with each job's work, which is no lost time."""
    ends: np.ndarray
    """[J], as is the next."""
    lost: np.ndarray
    guides: np.ndarray
    """float64 [width], a heap with the worst child on top."""
    choices: np.ndarray
    """int64 [width]: each child's parent and its job's place, as one number."""


@loop
def _try_all(outline: Outline, beam: Beam, state: int) -> None:
    """Write to `lost` the sum of the times at which each job would leave the machines."""
    jobs, ends, lost = outline.job_count, beam.ends, beam.lost
    for job in range(jobs):
        ends[job], lost[job] = max(outline.release[job], beam.states[state]), 0
    for machine in range(outline.machine_count):
        free = beam.states[state + min(machine + 1, outline.machine_count - 1)]
        for job in range(jobs):
            ends[job] = left = max(np.int32(ends[job] + beam.times[machine * jobs + job]), free)
            lost[job] += left


@inlined
def _make(outline: Outline, beam: Beam, level: int, choice: int, parents: int, child: int) -> None:
    jobs, machines, states = outline.job_count, outline.machine_count, beam.states
    parent, place = parents + choice // jobs, choice % jobs
    for index in range(jobs):
        beam.orders[child * jobs + index] = beam.orders[parent * jobs + index]
    job = beam.orders[child * jobs + place]
    beam.orders[child * jobs + place] = beam.orders[child * jobs + level]
    beam.orders[child * jobs + level] = job
    old, new = parent * (machines + 1), child * (machines + 1)
    left = np.int64(max(outline.release[job], states[old]))
    for machine in range(machines):
        free = states[old + min(machine + 1, machines - 1)]
        states[new + machine] = left = max(left + outline.times[job * machines + machine], free)
    states[new + machines] = states[old + machines] + beam.prizes[job]


@entry
def deepen(outline: Outline, beam: Beam, levels: int) -> None:
    """Place up to `levels` more jobs in every node. An even level is in the arrays' first half."""
    outline, beam = unchecked(outline), unchecked(beam)
    jobs, machines, done = outline.job_count, outline.machine_count, np.int64(beam.status[LEVEL])
    for level in range(done, min(done + levels, jobs)):
        size, parents = 0, level % 2 * beam.width
        for node in range(beam.status[SIZE]):
            state = (parents + node) * (machines + 1)
            _try_all(outline, beam, state)
            for place in range(level, jobs):
                job = beam.orders[(parents + node) * jobs + place]
                guide = 1.0 * (beam.lost[job] - beam.states[state + machines] - beam.prizes[job])
                if size < beam.width or guide < beam.guides[0]:
                    size = keep(
                        beam.guides, beam.choices, size, beam.width, guide, node * jobs + place
                    )
        for child in range(size):
            _make(outline, beam, level, beam.choices[child], parents, beam.width - parents + child)
        beam.status[LEVEL], beam.status[SIZE] = level + 1, size


def _widest(jobs: int, machines: int, objective_count: int) -> int:
    """With several objectives a beam only seeds an end of the front."""
    room = _WORDS // (jobs + machines + 1)
    return max(min(room if objective_count == 1 else room // 16, jobs**3 // 8), 1)


def blank_memory(jobs: int, machines: int, objective_count: int, has_beam: bool) -> Memory:
    width = _widest(jobs, machines, objective_count) * has_beam
    return {
        "beams_done": np.zeros(1, np.int32),
        "beam_status": np.zeros(2, np.int32),
        "beam_orders": np.zeros(2 * width * jobs + 1, np.int32),
        "beam_states": np.zeros(2 * width * (machines + 1) + 1, np.int32),
        "prizes": np.zeros(jobs),
    }


class Beams:
    """Many narrow beams, which set the prizes, and then ever wider ones."""

    def __init__(self, outline: Outline, objective_count: int) -> None:
        self._outline, jobs = outline, outline.job_count
        self._times = outline.times.reshape(jobs, -1)
        widest = _widest(jobs, outline.machine_count, objective_count)
        wide = sorted({max(widest // _GROWTH**power, 1) for power in range(4)})
        self._widths = [min(_NARROW, widest)] * _LESSONS + wide

    def remain(self, memory: Memory) -> bool:
        return memory["beams_done"][0] < len(self._widths)

    def deepen(self, memory: Memory, seconds: float) -> tuple[list[np.ndarray], int]:
        """Go on for about so long. Gives the best order of each beam that ended, and the nodes."""
        (jobs, machines), status = self._times.shape, memory["beam_status"]
        found, nodes = [], 0
        while seconds > 0 and self.remain(memory):
            width = self._widths[memory["beams_done"][0]]
            prizes = self._times.sum(axis=1) + np.round(memory["prizes"])
            by_job = self._times.T.ravel(), prizes.astype(np.int32), *np.zeros((2, jobs), np.int32)
            by_node = status, memory["beam_orders"], memory["beam_states"]
            search = Beam(width, *by_node, *by_job, np.empty(width), np.empty(width, np.int64))  # type: ignore[call-arg]
            if status[LEVEL] == 0:
                status[SIZE], search.orders[:jobs], search.states[: machines + 1] = (
                    1,
                    range(jobs),
                    0,
                )
            per_level = width * (jobs * (1.5e-10 * machines + 1.5e-9) + 3e-7)
            levels = min(math.ceil(seconds / per_level), jobs - int(status[LEVEL]))
            deepen(self._outline, search, levels)
            seconds, nodes = seconds - levels * per_level, nodes + levels * int(status[SIZE])
            if status[LEVEL] == jobs:
                last = jobs % 2 * width + np.arange(status[SIZE])
                best = last[search.states[last * (machines + 1) + machines - 1].argmin()]
                found.append(search.orders[best * jobs : (best + 1) * jobs].copy())
                self._learn(memory, found[-1])
                memory["beams_done"][0], status[LEVEL] = memory["beams_done"][0] + 1, 0
        return found, nodes

    def _learn(self, memory: Memory, order: np.ndarray) -> None:
        """A job that came late gets a larger prize, and one that came early a smaller."""
        lateness = np.argsort(order) / len(order) - 0.5
        step = _LEARNING * self._times.sum(axis=1).mean() / (1 + memory["beams_done"][0] / 10)
        memory["prizes"] += step * lateness
