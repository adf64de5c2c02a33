"""The result file: JSON, version 1, with the whole instance and a schedule row a line."""

import json
import math
import os
import re
from collections import Counter
from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import asdict, replace
from decimal import Decimal
from functools import cache, partial
from pathlib import Path
from typing import Any

from jaxsched.check.feasibility import prove
from jaxsched.check.rules import rules_of
from jaxsched.formats import instance_json
from jaxsched.formats.files import write_or_keep
from jaxsched.formats.json_text import format_json, parse_json
from jaxsched.formats.text import code_page_error, decode
from jaxsched.model.errors import InputError
from jaxsched.model.instance import Instance
from jaxsched.model.numbers import Number
from jaxsched.model.own_parts import OwnPart
from jaxsched.model.result import Learned, Result, Schedule, Snapshot, Solution, Task
from jaxsched.model.task import TRIP, details_in
from jaxsched.model.values import (
    amount,
    as_written,
    count,
    expect,
    file_path,
    flag,
    metadata,
    shown,
    text,
    within,
)

VERSION = 1
_OMITTED_IF_EMPTY = ("lower_bounds", "warnings", "variant", "learned")
_SETUPS_FROM_NOW = "setups_from_now"
"""The key that tells a replanned result from those of the releases that lacked this rule."""
_LARGEST = 10**150  # far above any objective, and its square is still a float
_LARGE_BYTES, _START_BYTES = 2**20, 2**16
_RESULT_START = re.compile(rb'(\xef\xbb\xbf)?\s*\{[^{]*"algorithm"\s*:')

Reader = Callable[[Any, str], Any]
"""Takes a JSON value and its place in the file; returns our value or raises `InputError`."""


def save_result(result: Result, path: str | os.PathLike[str]) -> None:
    """Write `result` to `path`. On any failure an older file there stays whole.

    >>> result = jaxsched.solve("iga-3x4", generations=5)
    >>> jaxsched.formats.save_result(result, "result.json")
    """
    write_or_keep(path, dumps(expect(result, Result, "result")))


def load_result(path: str | os.PathLike[str]) -> Result:
    """Read a result file. This checks its form only: `check_result` proves its content.

    >>> result = jaxsched.solve("iga-3x4", generations=5)
    >>> result.save("result.json")
    >>> jaxsched.load_result("result.json").front == result.front
    True
    """
    path = file_path(path)
    try:
        return from_dict(parse_json(_file_text(Path(path))))
    except InputError as error:
        raise error.in_file(path) from None


def instance_of_result(path: Path) -> Instance | None:
    """The instance in a result file, however far its front takes it past an instance's limits."""
    with suppress(OSError):
        # A pipe could not be read a second time.
        if path.is_file() and path.stat().st_size > _LARGE_BYTES:
            with path.open("rb") as file:
                if not _RESULT_START.match(file.read(_START_BYTES)):
                    return None
            data = parse_json(_file_text(path))
            if {"instance", "front"} <= data.keys():
                return _instance(data["instance"], "instance")
    return None


def _file_text(path: Path) -> str:
    try:
        data = path.read_bytes()
    except OSError as error:
        raise InputError(f"cannot be read: {error.strerror}") from None
    if not data.strip():
        raise InputError("the file is empty")
    # Plain UTF-8 goes round `decode`, whose limit on lines suits instances but not large fronts.
    with suppress(UnicodeDecodeError):
        if b"\0" not in data[:4]:
            return data.decode().lstrip("\ufeff")
    content = decode(data)
    if stray := code_page_error(content):
        raise InputError("is not Unicode text; save the file as UTF-8", stray.place)
    return content


def dumps(result: Result) -> str:
    """The text of a result file."""
    head = {key: getattr(result, key) for key in (*_REQUIRED, *_OPTIONAL) if key != "history"}
    head["variant"] = [asdict(part) for part in result.variant]
    head = {key: value for key, value in head.items() if value or key not in _OMITTED_IF_EMPTY}
    if result.instance.now is not None:
        head[_SETUPS_FROM_NOW] = True
    entries = {"version": str(VERSION), **{key: _json(value) for key, value in head.items()}}
    entries["instance"] = format_json(instance_json.to_dict(result.instance), "  ")
    entries["history"] = _lines(list(map(_snapshot_text, result.history)), "    ")
    quote = cache(partial(json.dumps, ensure_ascii=False))
    entries["front"] = _lines([_solution_text(point, quote) for point in result.front], "    ")
    return "{\n" + ",\n".join(f'  "{key}": {entry}' for key, entry in entries.items()) + "\n}\n"


def _snapshot_text(moment: Snapshot) -> str:
    return _json(moment._asdict() | ({"learned": moment.learned} if moment.learned else {}))


def _solution_text(solution: Solution, quote: Callable[[str], str]) -> str:
    # Formatting rows directly is several times quicker than `json` on a large front.
    rows = [
        f'{{"job": {quote(job)}, "batch": {batch}, "operation": {operation}, '
        f'"machine": {quote(machine)}, "start": {start}, "end": {end}}}'
        for job, batch, operation, machine, start, end in solution.schedule
    ]
    for number, task in enumerate(solution.schedule):
        if type(task) is not Task and (details := getattr(task, "details", None)):
            more = "".join(
                f', "{key}": {value}' for key, value in details.items() if key not in TRIP
            )
            rows[number] = rows[number][:-1] + more + "}"
    entries = [f'"objectives": {_json(solution.objectives)}']
    for key, genes in (("sequence", solution.sequence), ("assignment", solution.assignment)):
        if genes is not None:
            entries.append(f'"{key}": [{",".join(map(str, genes))}]')
    if solution.genes:
        entries.append(f'"genes": {_json(solution.genes)}')
    entries.append(f'"schedule": {_lines(rows, " " * 7)}')
    if trips := solution.trips:
        legs = [json.dumps(trip, ensure_ascii=False) for trip in trips]
        entries.append(f'"trips": {_lines(legs, " " * 7)}')
    return "{" + ",\n     ".join(entries) + "}"


def _lines(items: list[str], indent: str) -> str:
    if not items:
        return "[]"
    return f"[\n{indent}" + f",\n{indent}".join(items) + f"\n{indent[2:]}]"


def _json(value: Any) -> str:
    return json.dumps(_storable(value))


def _storable(value: Any) -> Any:
    """`value` as standard JSON data. An odd setting becomes text, and never costs the result."""
    if value is None or isinstance(value, str | int):
        return value
    if isinstance(value, float):
        return value if math.isfinite(value) else str(value)
    if isinstance(value, Mapping):
        return {str(key): _storable(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_storable(item) for item in value]
    if hasattr(value, "tolist"):
        return _storable(value.tolist())
    return getattr(value, "__name__", None) or str(value)


def from_dict(data: Any) -> Result:
    """The result that JSON data describes. Keys that we do not know are passed over."""
    if isinstance(data, dict) and "jobs" in data and "front" not in data:
        raise InputError("this is an instance, not a result; `jaxsched solve` makes a result of it")
    version = _fields(data, "", {"version": _whole})["version"]
    if version != VERSION:
        advice = ": update jaxsched" if version > VERSION else ""
        raise InputError(f"is {version}, but this jaxsched reads {VERSION}{advice}", "version")
    readers = {**_REQUIRED, "instance": _instance, "front": _list_of(_solution)}
    result = Result(**_fields(data, "", readers, _OPTIONAL))
    names = result.objectives
    if not names or len(set(names)) < len(names):
        raise InputError("must name one or more objectives, each once", "objectives")
    vectors = {f"front[{i}].objectives": point.objectives for i, point in enumerate(result.front)}
    for i, moment in enumerate(result.history):
        vectors[f"history[{i}].best"] = moment.best
        vectors.update((f"history[{i}].points[{j}]", p) for j, p in enumerate(moment.points))
    for place, vector in vectors.items():
        if len(vector) != len(names):
            raise InputError(f"has {len(vector)} values for {len(names)} objectives", place)
    is_earlier = result.instance.now is not None and _SETUPS_FROM_NOW not in data
    return _as_released(result) if is_earlier else result


def _as_released(result: Result) -> Result:
    """An earlier release's replanned `result`, under the rule of its day if it needs that."""
    try:
        rules = rules_of(result)
        for solution in result.front:
            prove(rules, solution.schedule)
    except InputError:
        return replace(result, instance=replace(result.instance, past_setups=True))
    return result


def _fields(
    data: Any, place: str, required: Mapping[str, Reader], optional: Mapping[str, Reader] = {}
) -> dict[str, Any]:
    for key in required:
        if key not in _object(data, place):
            raise InputError(f"the key {key!r} is missing", place)
    readers = {**required, **{k: read for k, read in optional.items() if data.get(k) is not None}}
    return {key: read(data[key], f"{place}.{key}".lstrip(".")) for key, read in readers.items()}


def _wrong(wanted: str, value: Any, place: str) -> InputError:
    return InputError(f"expected {wanted}, found {shown(value)}", place)


def _object(value: Any, place: str) -> dict[str, Any]:
    if not isinstance(value, dict):
        raise _wrong("an object", value, place)
    return value


def _settings(value: Any, place: str) -> Mapping[str, Any]:
    return metadata(_object(value, place), place)


def _number(value: Any, place: str) -> Number:
    if type(value) is int and abs(value) < _LARGEST:
        return value
    if type(value) in (Decimal, float) and abs(number := float(value)) < _LARGEST:
        return int(value) if number.is_integer() and value == int(value) else number
    raise _wrong("a finite number", value, place)


def _bounds(value: Any, place: str) -> dict[str, Number]:
    return {
        name: _number(bound, f"{place}.{name}") for name, bound in _object(value, place).items()
    }


def _summary(value: Any, place: str) -> Number:
    """A number of the history, where a custom objective may have been infinite."""
    return float(value) if value in ("inf", "-inf", "nan") else _number(value, place)


def _whole(value: Any, place: str) -> int:
    if type(number := _number(value, place)) is not int:
        raise _wrong("a whole number", value, place)
    return number


def _list_of(read: Reader) -> Reader:
    def read_list(value: Any, place: str) -> tuple:
        if not isinstance(value, list):
            raise _wrong("a list", value, place)
        return tuple([read(item, f"{place}[{i}]") for i, item in enumerate(value)])

    return read_list


def _instance(value: Any, place: str) -> Instance:
    # The schedules were made for these very digits.
    with within(place), as_written():
        return instance_json.from_dict(value)


def _task(row: Any, place: str) -> Task:
    match row:
        case {"job": j, "batch": b, "operation": o, "machine": m, "start": s, "end": e} if (
            type(j) is type(m) is str and type(b) is type(o) is int
        ):
            task = Task(j, b, o, m, _number(s, place + ".start"), _number(e, place + ".end"))
        case _:
            readers = (text, _whole, _whole, text, _number, _number)
            task = Task(**_fields(row, place, dict(zip(Task._fields, readers, strict=True))))
    return task.with_details(**details_in(row, place)) if len(row) > len(task) else task


def _solution(value: Any, place: str) -> Solution:
    required = {"objectives": _list_of(_number), "schedule": _list_of(_task)}
    genes = {"sequence": _list_of(_whole), "assignment": _list_of(_whole), "genes": _layers}
    found = _fields(value, place, required, genes | {"trips": _list_of(_trip)})
    if trips := found.pop("trips", None):
        found["schedule"] = _with_trips(found["schedule"], trips, f"{place}.trips")
    return Solution(**found)


def _trip(value: Any, place: str) -> dict[str, Any]:
    labels = {"job": text, "batch": _whole, "operation": _whole, "vehicle": count}
    trip = _fields(value, place, {**labels, "start": _number}, {"end": _number})
    for key in trip.keys() & {"start", "end"}:
        amount(trip[key], f"{place}.{key}")
    return trip


def _with_trips(schedule: Schedule, trips: tuple[dict[str, Any], ...], place: str) -> Schedule:
    """Each trip becomes details of its row. The list's order tells apart those of no length."""
    rows = {task[:3]: number for number, task in enumerate(schedule)}
    tasks, turns = list(schedule), Counter[int]()
    for number, trip in enumerate(trips):
        row = rows.get((trip["job"], trip["batch"], trip["operation"]))
        if row is None:
            raise InputError("leads to no operation of the schedule", f"{place}[{number}]")
        if tasks[row] is not schedule[row]:
            raise InputError("is a second trip to one operation", f"{place}[{number}]")
        turns[trip["vehicle"]] += 1
        leg = trip["vehicle"], turns[trip["vehicle"]], trip["start"], trip.get("end")
        details = {**tasks[row].details, **dict(zip(TRIP, leg, strict=True))}
        tasks[row] = tasks[row].with_details(**details)
    return tuple(tasks)


def _layers(value: Any, place: str) -> dict[str, tuple[Number, ...]]:
    read = _list_of(_number)
    return {name: read(genes, f"{place}.{name}") for name, genes in _object(value, place).items()}


def _own_part(value: Any, place: str) -> OwnPart:
    optional = {"changes": _list_of(text), "has_check": flag, "measure": text, "at_most": _number}
    return OwnPart(**_fields(value, place, {"kind": text, "name": text}, optional))


def _snapshot(value: Any, place: str) -> Snapshot:
    vector = _list_of(_summary)
    counts: dict[str, Reader] = dict.fromkeys(("generation", "evaluations", "front_size"), _whole)
    required = {**counts, "seconds": _number, "best": vector}
    found = _fields(value, place, required, {"points": _list_of(vector), "learned": read_learned})
    learned = found.pop("learned", {})
    return Snapshot(**found).with_learned(learned)


def learned_data(learned: Learned) -> Any:
    """`learned` as standard JSON data."""
    return _storable(learned)


def read_learned(value: Any, place: str) -> Learned:
    """The reverse."""
    return {name: _array(item, f"{place}.{name}") for name, item in _object(value, place).items()}


def _array(value: Any, place: str) -> Any:
    if isinstance(value, list):
        return _list_of(_array)(value, place)
    return float(value) if type(value) in (Decimal, float) else _summary(value, place)


_REQUIRED: dict[str, Reader] = {
    "algorithm": text,
    "seed": _whole,
    "evaluations": _whole,
    "objectives": _list_of(text),
}
_OPTIONAL: dict[str, Reader] = {
    "custom_objectives": _list_of(text),
    "timing": text,
    "settings": _settings,
    "generations": _whole,
    "seconds": _number,
    "stopped_by": text,
    "device": text,
    "lower_bounds": _bounds,
    "warnings": _list_of(text),
    "variant": _list_of(_own_part),
    "learned": read_learned,
    "history": _list_of(_snapshot),
}
