"""JSON text to data without losing a digit or a key, and data to readable text."""

import json
from collections import Counter
from collections.abc import Collection, Mapping
from decimal import Decimal
from typing import Any

from jaxsched.model.errors import InputError, unknown
from jaxsched.model.limits import MAX_DEPTH
from jaxsched.model.values import shown

_LINE_WIDTH = 100
_one_line = json.JSONEncoder(ensure_ascii=False).encode


def parse_json(text: str) -> Any:
    """The data in `text`, with decimals as `Decimal`. A repeated key is refused."""
    repeated: list[tuple[dict[str, Any], str]] = []

    def build(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
        data = dict(pairs)
        if len(data) < len(pairs):
            repeated.append((data, Counter(key for key, _ in pairs).most_common(1)[0][0]))
        return data

    try:
        data = json.loads(text, object_pairs_hook=build, parse_float=Decimal)
    except json.JSONDecodeError as error:
        cut = error.pos >= len(text.rstrip()) or error.msg.startswith("Unterminated")
        cause = "the file ends early" if cut else f"not valid JSON: {error.msg}"
        raise InputError(cause, f"line {error.lineno}, column {error.colno}") from None
    except RecursionError:
        raise InputError(f"nested deeper than the limit of {MAX_DEPTH}") from None
    except (ValueError, ArithmeticError):
        raise InputError("holds a number far above the limit") from None
    if repeated:
        # The last is the outermost, which no other repeat can have overwritten.
        holder, key = repeated[-1]
        raise InputError(f"the key {shown(key)} is repeated", _path(data, holder) or "top level")
    return data


def _path(data: Any, target: object, depth: int = 0) -> str | None:
    """Where `target` lies in `data`, as in `['jobs'][0]`."""
    if data is target:
        return ""
    if depth < MAX_DEPTH and isinstance(data, dict | list):
        for key, item in data.items() if isinstance(data, dict) else enumerate(data):
            if (rest := _path(item, target, depth + 1)) is not None:
                return f"[{shown(key)}]{rest}"
    return None


def record(data: Any, required: Collection[str], optional: Collection[str] = ()) -> dict[str, Any]:
    """A copy of a JSON object that has all `required` keys and none but those and `optional`."""
    if not isinstance(data, Mapping):
        raise InputError(f"expected an object, found {shown(data)}")
    for key in data:
        if key not in required and key not in optional:
            raise unknown("key", key, dict.fromkeys([*required, *optional]))
    for key in required:
        if key not in data:
            raise InputError(f"the key {key!r} is missing")
    return dict(data)


def format_json(data: Any, indent: str = "") -> str:
    """`data` as text, with each part on one line where it fits or holds only plain values."""
    line = _one_line(data)
    parts = data.values() if isinstance(data, dict) else data if isinstance(data, list) else ()
    fits = bool(indent) and len(line) <= _LINE_WIDTH
    if fits or not any(isinstance(part, dict | list) for part in parts):
        return line
    inner = indent + "  "
    lines = [format_json(part, inner) for part in parts]
    if isinstance(data, dict):
        lines = [f"{format_json(key)}: {text}" for key, text in zip(data, lines, strict=True)]
    return f"{line[0]}\n{inner}" + f",\n{inner}".join(lines) + f"\n{indent}{line[-1]}"
