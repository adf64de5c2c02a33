"""Beam search for a flow shop, after Libralesso, Focke, Secardin and Jost (2022).

A node is a partial order. For makespan it grows from both ends, and for flow time from the
front. Nodes are ranked by idle time while they are short, and by their bound as they fill up.
These float32 figures only guide: the orders that come out are timed exactly elsewhere.
"""

from typing import NamedTuple

import numpy as np

from jaxsched.search.compiling import entry, inlined, loop, unchecked, vectorised
from jaxsched.search.flow.timing import stream
from jaxsched.search.shop import FlowShop

_FRONT, _BACK = 0, 1
# A node's state has M entries for each of these, and then its total completion time.
_SPAN, _IDLE, _LEFT = 0, 2, 4
"""The span at each end, the idle time at each end, and the work left."""
LEVEL, SIZE = range(2)
"""The entries of `Beam.status`."""


def state_length(machine_count: int) -> int:
    return 5 * machine_count + 1


class Beam(NamedTuple):
    width: int
    for_makespan: bool
    to_beat: float
    """The best makespan so far. A node whose bound reaches it is dropped."""
    status: np.ndarray
    """int32: the jobs placed in every node, and the nodes."""
    orders: np.ndarray
    """int32 [nodes * (J + 1)]: the front, the jobs left and the back; then the front's length."""
    states: np.ndarray
    """float32 [nodes * state_length]."""

    def restart(self, shop: FlowShop) -> None:
        """Leave one node, with no job placed."""
        jobs, machines = shop.job_count, shop.machine_count
        self.status[:] = 0, 1
        self.orders[: jobs + 1] = [*range(jobs), 0]
        self.states[: state_length(machines)] = 0
        self.states[_LEFT * machines : (_LEFT + 1) * machines] = shop.work.sum(axis=0)

    def best_orders(self, shop: FlowShop) -> np.ndarray:
        """The best few orders [nodes, J] of a beam that has reached its last level."""
        jobs, machines, size = shop.job_count, shop.machine_count, self.status[SIZE]
        states = self.states.reshape(-1, state_length(machines))[:size]
        spans = states[:, :machines] + states[:, machines : 2 * machines]
        values = spans.max(axis=1) if self.for_makespan else states[:, -1]
        return self.orders.reshape(-1, jobs + 1)[np.argsort(values, kind="stable")[:16], :-1]


class Children(NamedTuple):
    """Room for the next level. Arrays by job are float32, and hold each end's in turn."""

    times: np.ndarray
    """[M * J]."""
    others: np.ndarray
    """[J], the sublots after the first."""
    release: np.ndarray
    first: np.ndarray
    last: np.ndarray
    bound: np.ndarray
    idle: np.ndarray
    guides: np.ndarray
    """float64 [width], a heap with the worst child on top."""
    choices: np.ndarray
    """int64 [width]: each child's parent, end and job's place, as one number."""
    orders: np.ndarray
    states: np.ndarray

    @classmethod
    def empty(cls, shop: FlowShop, width: int) -> "Children":
        jobs = shop.job_count
        given = shop.times.reshape(jobs, -1).T.ravel(), shop.sublots - 1, shop.release
        return cls(  # type: ignore[call-arg]
            *(array.astype(np.float32) for array in given),
            *np.zeros((4, 2 * jobs), np.float32),
            np.empty(width),
            np.empty(width, np.int64),
            np.empty(width * (jobs + 1), np.int32),
            np.empty(width * state_length(shop.machine_count), np.float32),
        )


@vectorised
def _try_all(shop: FlowShop, beam: Beam, children: Children, node: int, end: int) -> None:
    """Every job's bound and weighted idle time, were it put at that `end` of the node."""
    jobs, machines, states = shop.job_count, shop.machine_count, beam.states
    at, row = node * (5 * machines + 1), end * jobs
    zero, one = np.float32(0), np.float32(1)
    for job in range(jobs):
        children.first[job] = children.last[job] = zero if end else children.release[job]
        children.bound[row + job] = children.idle[row + job] = zero
    fixed = zero
    for turn in range(machines):
        machine = machines - 1 - turn if end else turn
        free, idle = (
            states[at + (_SPAN + end) * machines + machine],
            states[at + (_IDLE + end) * machines + machine],
        )
        far = states[at + (_SPAN + 1 - end) * machines + machine]
        beyond = far + states[at + _LEFT * machines + machine]
        fixed += (states[at + (_IDLE + 1 - end) * machines + machine] + one) / (far + one)
        # For flow time, idling early in the line delays more.
        weight = np.float32(machines + 2 * (1 - machine / machines))
        for job in range(jobs):
            time = children.times[machine * jobs + job]
            others = children.others[job] * time
            children.first[job], children.last[job] = stream(
                children.first[job], children.last[job], free, time, others
            )
        # As one loop with the above, this would have too many arrays to be vectorised.
        for job in range(jobs):
            last = children.last[job]
            begin = last - (children.others[job] + one) * children.times[machine * jobs + job]
            # A plain `max` would become a masked store, which is slow.
            bound = children.bound[row + job]
            children.bound[row + job] = bound + max(begin + beyond - bound, zero)
            share = one / (last + one) if beam.for_makespan else weight
            children.idle[row + job] += (idle + (begin - free)) * share
    for job in range(jobs if beam.for_makespan else 0):
        children.idle[row + job] += fixed


@inlined
def _narrower_end(beam: Beam, children: Children, jobs: int, begin: int, stop: int) -> int:
    """The end with fewer children that may still win, or else with the higher bounds."""
    count, total = 0, 0.0
    for index in range(begin, stop):
        front, back = children.bound[beam.orders[index]], children.bound[jobs + beam.orders[index]]
        if front < beam.to_beat:
            count, total = count + 1, total + front
        if back < beam.to_beat:
            count, total = count - 1, total - back
    return _FRONT if count < 0 or (count == 0 and total >= 0) else _BACK


@loop
def keep(
    guides: np.ndarray, choices: np.ndarray, size: int, width: int, guide: float, choice: int
) -> int:
    """Put a child into the heap, in place of the worst if it is full. Gives the new size."""
    at = size % width
    while at and guides[(at - 1) // 2] < guide:
        parent = (at - 1) // 2
        guides[at], choices[at] = guides[parent], choices[parent]
        at = parent
    while size == width and 2 * at + 1 < size:
        child = 2 * at + 1
        if child + 1 < size and guides[child + 1] > guides[child]:
            child += 1
        if guides[child] <= guide:
            break
        guides[at], choices[at] = guides[child], choices[child]
        at = child
    guides[at], choices[at] = guide, choice
    return min(size + 1, width)


@inlined
def _make(shop: FlowShop, beam: Beam, children: Children, child: int, level: int) -> None:
    """Write the order and the state of a child that was kept."""
    jobs, machines, choice = shop.job_count, shop.machine_count, children.choices[child]
    node, end, place = choice // (2 * jobs), choice // jobs % 2, choice % jobs
    orders, states, length = children.orders, children.states, 5 * machines + 1
    row, at = child * (jobs + 1), child * length
    for index in range(jobs + 1):
        orders[row + index] = beam.orders[node * (jobs + 1) + index]
    for index in range(length):
        states[at + index] = beam.states[node * length + index]
    job, target = orders[row + place], row + orders[row + jobs] + end * (jobs - level - 1)
    orders[row + place], orders[target] = orders[target], job
    orders[row + jobs] += 1 - end
    first = last = 0.0 if end else 1.0 * shop.release[job]
    for turn in range(machines):
        machine = machines - 1 - turn if end else turn
        time, span = shop.times[job * machines + machine], at + (_SPAN + end) * machines + machine
        work = shop.sublots[job] * time
        first, last = stream(first, last, 1.0 * states[span], time, work - time)
        states[at + (_IDLE + end) * machines + machine] += last - work - states[span]
        states[at + _LEFT * machines + machine] -= work
        states[span] = last
    states[at + length - 1] += last


@entry
def deepen(shop: FlowShop, beam: Beam, children: Children, levels: int) -> None:
    """Place up to `levels` more jobs in every node."""
    shop, beam, children = unchecked(shop), unchecked(beam), unchecked(children)
    jobs, length, done = shop.job_count, 5 * shop.machine_count + 1, np.int64(beam.status[LEVEL])
    # How far a node is shunned as its bound nears `to_beat`. In a large shop all bounds are near.
    caution = min((1000 / (jobs * shop.machine_count)) ** 2, 0.05)
    for level in range(done, min(done + levels, jobs)):
        size, filled = 0, (level + 1) / jobs
        for node in range(beam.status[SIZE]):
            row = node * (jobs + 1)
            begin = row + beam.orders[row + jobs]
            stop, end = begin + jobs - level, _FRONT
            for side in range(2 if beam.for_makespan else 1):
                _try_all(shop, beam, children, node, side)
            if beam.for_makespan:
                end = level if level < 2 else _narrower_end(beam, children, jobs, begin, stop)
            for index in range(begin, stop):
                job = beam.orders[index]
                bound, idle = children.bound[end * jobs + job], children.idle[end * jobs + job]
                if not beam.for_makespan:
                    completions = beam.states[node * length + length - 1] + children.last[job]
                    guide = filled * completions + (1 - filled) * idle / 2
                elif bound < beam.to_beat:
                    risk = caution / (1 - bound / beam.to_beat)
                    guide = bound * (filled + (1 - filled) * (idle + risk))
                else:
                    continue
                if size < beam.width or guide < children.guides[0]:
                    choice = (2 * node + end) * jobs + index - row
                    size = keep(children.guides, children.choices, size, beam.width, guide, choice)
        for child in range(size):
            _make(shop, beam, children, child, level)
        for index in range(size * (jobs + 1)):
            beam.orders[index] = children.orders[index]
        for index in range(size * length):
            beam.states[index] = children.states[index]
        beam.status[LEVEL], beam.status[SIZE] = level + 1, size
