"""A sweep's folder: a result file a run, and an index that spares reading them all again.

The result files are the truth. The index, version 1, has a JSON line for each, with a checksum
over the line and the file. Whatever it lacks is rebuilt from the file.
"""

import hashlib
import json
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from jaxsched.check.checker import check_result
from jaxsched.decode import Population
from jaxsched.formats.files import write_atomic
from jaxsched.formats.result_json import dumps, load_result
from jaxsched.model.errors import InputError
from jaxsched.model.result import Result
from jaxsched.run.request import Request, has_own_code, instance_digest, still_gives

VERSION = 1
_FACTS = ("generations", "evaluations", "seconds", "stopped_by", "device")
_MOST_MOMENTS = 24


class Outcome(NamedTuple):
    """What the tables and plots need of a finished run."""

    facts: dict[str, Any]
    front: np.ndarray
    """[points, objectives]."""
    history: list[tuple[int, np.ndarray]]
    """Evaluations, and the thinned front at that time."""
    sizes: Mapping[str, int] = {}
    """The whole-number settings that the run had."""


class Packed(NamedTuple):
    """A result, ready to be sent between machines and stored."""

    file: bytes
    summary: dict[str, Any]
    setback: str = ""
    """What made the run slower than planned. It is among the summary's warnings too."""


def pack(result: Result, setback: str = "") -> Packed:
    summary = _summary(result)
    summary["warning"] = f"{summary['warning']} {setback}".strip()
    return Packed(dumps(result).encode(), summary, setback)


class Folder:
    def __init__(self, path: Path) -> None:
        self.path, self._index = path, path / "index.jsonl"
        self._lines: dict[str, int] = {}
        self._stored: dict[str, set[str]] = {}
        for result in (path / "runs").glob("*.json"):
            self._stored.setdefault(result.stem.rpartition("_")[0], set()).add(result.stem)
        with suppress(OSError), self._index.open("rb") as file:
            offset = 0
            for line in file:
                with suppress(ValueError, KeyError, TypeError):
                    self._lines[json.loads(line)["run"]] = offset
                offset += len(line)

    def names_like(self, name: str) -> set[str]:
        """The stored runs of the same instance, algorithm and seed as the one called `name`."""
        return self._stored.get(name.rpartition("_")[0], set())

    def file(self, name: str) -> Path:
        return self.path / "runs" / f"{name}.json"

    def add(self, name: str, packed: Packed) -> Outcome:
        write_atomic(self.file(name), packed.file)
        return self._noted(name, packed)

    def find(self, name: str, request: Request) -> Outcome | None:
        """The outcome of a finished run; None if its file is missing or damaged."""
        try:
            content = self.file(name).read_bytes()
        except OSError:
            return None
        with suppress(OSError, ValueError, KeyError), self._index.open("rb") as file:
            file.seek(self._lines[name])
            line = json.loads(file.readline())
            knows_sizes = "sizes" in line["summary"] or not request.open_settings
            if knows_sizes and line == _line(name, Packed(content, line["summary"])):
                return _outcome(line["summary"])
        with suppress(InputError):
            result = load_result(self.file(name))
            check_result(result)
            if _is_of(result, request):
                return self._noted(name, Packed(content, _summary(result)))
        return None

    def still_holds(self, name: str, request: Request) -> bool:
        """Whether a stored run is whole, and the user's functions still give its values."""
        if not self.find(name, request):
            return False
        if not has_own_code(request.problem):
            return True
        result = load_result(self.file(name))
        genes: Any = zip(
            *((point.sequence, point.assignment or ()) for point in result.front), strict=True
        )
        arrays: Any = map(np.array, genes)
        return still_gives(request.problem.unpadded, Population(*arrays), result.values)

    def _noted(self, name: str, packed: Packed) -> Outcome:
        # The break comes first, so that a line cut short by a kill spoils no other.
        with suppress(OSError), self._index.open("a", encoding="ascii") as file:
            file.write("\n" + json.dumps(_line(name, packed)))
        return _outcome(packed.summary)


def _is_of(result: Result, request: Request) -> bool:
    stated = result.algorithm, result.seed, result.objectives, instance_digest(result.instance)
    problem = request.problem
    wanted = (
        request.algorithm.name,
        request.seed,
        problem.objectives,
        instance_digest(problem.instance),
    )
    return stated == wanted


def _line(name: str, packed: Packed) -> dict[str, Any]:
    checksum = hashlib.sha256(packed.file + json.dumps(packed.summary).encode()).hexdigest()
    return {"version": VERSION, "run": name, "sha256": checksum, "summary": packed.summary}


def _summary(result: Result) -> dict[str, Any]:
    count = len(result.history)
    kept = np.unique(np.linspace(0, count - 1, min(count, _MOST_MOMENTS)).round().astype(int))
    return {
        **{fact: getattr(result, fact) for fact in _FACTS},
        "warning": " ".join(result.warnings),
        "sizes": {key: value for key, value in result.settings.items() if type(value) is int},
        "front": result.values.tolist(),
        "history": [[result.history[i].evaluations, result.history[i].points] for i in kept],
    }


def _outcome(summary: dict[str, Any]) -> Outcome:
    history = [(count, np.array(points, float)) for count, points in summary["history"] if points]
    facts = {fact: summary[fact] for fact in _FACTS}
    if summary.get("warning"):
        facts["warning"] = summary["warning"]
    return Outcome(facts, np.array(summary["front"]), history, summary.get("sizes", {}))
