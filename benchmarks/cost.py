"""What a compiled program asks of a GPU, read from its text, and the time that a model gives it.

The model is a bound and no measurement: it knows nothing of caches, arithmetic or occupancy.
"""

import math
import re
from collections import defaultdict
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, NamedTuple

LAUNCH_SECONDS, WAIT_SECONDS = 2e-6, 10e-6
"""Assumed: the least time of one kernel, and of the host reading a flag from the device."""
BANDWIDTHS = {"RTX 4090": 1.008e12, "H100": 3.35e12}
"""The makers' figures, in bytes a second. That of the H100 is the SXM card's."""

_KERNELS = {"fusion", "custom-call", "copy", "sort", "scatter"}
_COLLECTIVES = re.compile(r"(all-\w+|all-to-all|collective-permute|reduce-scatter)(-start)?")
_HEAD = re.compile(r"(ENTRY )?%([\w.\-]+) \(.*\{$")
_LINE = re.compile(r"\s+(?:ROOT )?%([\w.\-]+) = (.*?) ([a-z\-]+)\((.*?)\)(.*)")
_NAME = re.compile(r"%([\w.\-]+)")
_ARRAY = re.compile(r"\b(?:pred|[a-z]+(\d+))\[([\d,]*)\]")
_TRANSFORMS = re.compile(r"jit\(.*\)|vmap\(\)|while|body|closed_call|shard_map")


@dataclass(frozen=True)
class Cost:
    """Launches, waits and bytes of a program, without its open-ended loops.

    The host waits whenever it must read a flag to choose a branch or to end a loop. `loops` has
    one turn of each loop whose length depends on the data, by the `jax.named_scope` around it.
    """

    launches: int = 0
    waits: int = 0
    bytes_moved: int = 0
    loops: Mapping[str, "Cost"] = field(default_factory=dict)

    def __add__(self, other: "Cost") -> "Cost":
        loops = dict(self.loops)
        for name, turn in other.loops.items():
            loops[name] = loops.get(name, Cost()) + turn
        counts = self.launches + other.launches, self.waits + other.waits
        return Cost(*counts, self.bytes_moved + other.bytes_moved, loops)

    def __mul__(self, times: int) -> "Cost":
        loops = {name: turn * times for name, turn in self.loops.items()}
        return Cost(self.launches * times, self.waits * times, self.bytes_moved * times, loops)

    def with_turns(self, **turns: int) -> "Cost":
        """The whole cost if the named loops take so many turns, and the others none."""
        whole = Cost(self.launches, self.waits, self.bytes_moved)
        for name, turn in self.loops.items():
            whole += turn.with_turns(**turns) * turns.get(name, 0)
        return whole

    def seconds(self, bandwidth: float) -> float:
        """The model's least time: launching or moving bytes, whichever is slower, and waiting."""
        busy = max(self.launches * LAUNCH_SECONDS, self.bytes_moved / bandwidth)
        return busy + self.waits * WAIT_SECONDS


class _Instruction(NamedTuple):
    size: int
    kind: str
    operands: list[str]
    attributes: str


_Computation = dict[str, _Instruction]


def cost_of(compiled: Any) -> Cost:
    """The cost of what `jax.jit(...).lower(...).compile()` gave, on each of its devices.

    A sort or a library call counts as one launch, though it may be several kernels.
    """
    computations, entry = _parsed(compiled.as_text())

    def total(name: str) -> Cost:
        body = computations[name]
        return sum((one(step, body) for step in body.values()), Cost())

    def one(step: _Instruction, body: _Computation) -> Cost:
        called = [name for name in _NAME.findall(step.attributes) if name in computations]
        if step.kind == "while":
            return _loop_cost(step, *(total(_called(step, part)) for part in ("condition", "body")))
        if step.kind in ("conditional", "call", "async-start"):
            dearest = max(map(total, called), key=lambda cost: cost.launches)
            return dearest + Cost(waits=step.kind == "conditional")
        if step.kind == "fusion":
            return Cost(1, 0, _traffic(computations[_called(step, "calls")]))
        if step.kind in _KERNELS or _COLLECTIVES.fullmatch(step.kind):
            return Cost(1, 0, step.size + sum(body[name].size for name in step.operands))
        return Cost()

    return total(entry)


def _parsed(text: str) -> tuple[dict[str, _Computation], str]:
    computations: dict[str, _Computation] = {}
    entry = ""
    for line in text.splitlines():
        if head := _HEAD.match(line):
            body = computations[head[2]] = {}
            entry = head[2] if head[1] else entry
        elif step := _LINE.match(line):
            body[step[1]] = _Instruction(_size(step[2]), step[3], _NAME.findall(step[4]), step[5])
    return computations, entry


def _size(shape: str) -> int:
    return sum(
        max(int(bits or 8) // 8, 1) * math.prod(int(n) for n in lengths.split(",") if n)
        for bits, lengths in _ARRAY.findall(shape)
    )


def _called(step: _Instruction, role: str) -> str:
    return _NAME.findall(step.attributes.partition(f"{role}=")[2])[0]


def _loop_cost(loop: _Instruction, condition: Cost, body: Cost) -> Cost:
    if trips := re.search(r'known_trip_count":\{"n":"(\d+)', loop.attributes):
        return body * int(trips[1])
    path = re.search(r'op_name="(.*?)"', loop.attributes)
    scopes = [part for part in (path[1] if path else "").split("/") if part]
    names = [part for part in scopes if not _TRANSFORMS.fullmatch(part)]
    name = re.sub(r"vmap\(|\)", "", names[-1]) if names else "other"
    test = condition + Cost(waits=1)
    return test + Cost(loops={name: body + test})


def _traffic(fused: _Computation) -> int:
    """The bytes that a fused kernel reads and writes.

    Of an array that is only looked up in, or changed in place, the entries touched count.
    """
    *_, root = fused
    share: dict[str, float] = defaultdict(float, {root: 1.0})
    moved: float = fused[root].size
    for name, step in reversed(fused.items()):
        used = min(share[name], 1.0)
        sizes = [fused[operand].size for operand in step.operands]
        shares = [used] * len(sizes)
        if step.kind == "parameter":
            moved += used * step.size
        elif step.kind in ("gather", "dynamic-slice", "slice"):
            shares[0] *= step.size / max(sizes[0], 1)
        elif step.kind in ("scatter", "dynamic-update-slice"):
            shares[0] = 0
            moved -= step.size - sizes[-1 if step.kind == "scatter" else 1]
        for operand, part in zip(step.operands, shares, strict=True):
            share[operand] += part
    return round(moved)
