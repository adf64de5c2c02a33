"""What a user can say about a file that its content leaves open, and what we say back."""

import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from datetime import date
from typing import Any, TypeVar

from jaxsched.model.dates import unit_name
from jaxsched.model.errors import InputError, unknown
from jaxsched.model.numbers import Number
from jaxsched.model.parts import BUFFERS, FUZZY_MAXIMA
from jaxsched.model.values import amount, count, expect, flag, items, label, shown, whole

T = TypeVar("T")

FORMATS = (
    *("json", "fjs", "orlib", "taillard", "taillard-by-job", "cell", "table"),
    *("wide", "matrices", "assembly", "minizinc", "workers", "vehicles", "tariff"),
    *("distributed", "hybrid", "fuzzy"),
)
DECIMAL_MARKS = {"point": ".", "comma": ",", ".": ".", ",": ","}
_CHOICES = {
    "format": FORMATS,
    "shop": ("flexible", "flow"),
    "buffers": BUFFERS,
    "fuzzy_maximum": FUZZY_MAXIMA,
    "date_order": ("dmy", "mdy"),
    "machine_lists": ("split", "whole"),
}


class ReadingNote(UserWarning):
    """A file was read, but perhaps not as it was meant. The message names the flag for that."""


class UnknownFormatError(InputError):
    """No reader found the start of its format in a file."""


@dataclass
class Reading:
    """How a file was understood. Its reader fills this in."""

    layout: str = ""
    notes: list[str] = field(default_factory=list)
    kinds: set[str] = field(default_factory=set)
    """Of the notes that are given once, those that have been."""
    is_explicit: bool = False
    """Whether the format says all that it means, as our JSON does, so that nothing is in doubt."""
    is_table: bool = False
    operations: dict[str, list[str]] = field(default_factory=dict)
    """By job, what a table calls its operations, in route order."""
    unit: str | None = None
    """What the table's times count, if its headings tell."""
    keeps_unit: bool = False
    """Whether the instance must record it, because times were converted to it."""
    groups: dict[str, list[str]] = field(default_factory=dict)
    """By name, the machines of each group."""
    scenarios: list[str] = field(default_factory=list)
    """What a workbook calls its scenarios."""
    fixed_times: dict[str, dict[int, dict[str, Number]]] = field(default_factory=dict)
    """By job, place in the route and machine. They wait here until the quantities are known."""
    plan: list[Any] = field(default_factory=list)
    """A workbook's plan, which waits here until the shop is whole."""

    def forget(self) -> None:
        """Drop what a reader that failed has filled in."""
        vars(self).update(vars(Reading()))


@dataclass(frozen=True)
class ReadOptions:
    """The keywords of `load`, checked. None leaves the choice to the reader."""

    format: str | None = None
    encoding: str | None = None
    decimal: str | None = None
    first_machine: int | None = None
    sheet: Any = None
    columns: Any = field(default_factory=dict)
    round_to: int | None = None
    date_order: str | None = None
    shop: str | None = None
    start: str | date | None = None
    time_unit: str | None = None
    not_eligible: Number | None = None
    machine_lists: str | None = None
    charge_setups: bool | None = None
    whole_days: bool | None = None
    setups_wait: bool | None = None
    share_setups: bool | None = None
    operators: int | None = None
    vehicles: int | None = None
    factories: int | None = None
    buffers: str | None = None
    fuzzy_maximum: str | None = None
    operations: Any = None
    reading: Reading = field(default_factory=Reading, compare=False)

    def __post_init__(self) -> None:
        for name, choices in _CHOICES.items():
            if (value := getattr(self, name)) not in (None, *choices):
                raise unknown(name.replace("_", " "), value, choices, _flag(name))
        if self.decimal not in (None, *DECIMAL_MARKS):
            raise unknown("decimal mark", self.decimal, ("point", "comma"), "--decimal")
        if self.first_machine not in (None, 0, 1):
            raise InputError(f"must be 0 or 1, found {self.first_machine!r}", "--first-machine")
        checks: dict[str, Any] = {
            "encoding": lambda value, place: expect(value, str, place),
            "sheet": lambda value, _: str(value),
            "round_to": whole,
            "time_unit": unit_name,
            "not_eligible": amount,
            "operations": _counts,
            **dict.fromkeys(("operators", "vehicles", "factories"), count),
            **dict.fromkeys(("charge_setups", "whole_days", "setups_wait", "share_setups"), flag),
        }
        for name, check in checks.items():
            if (value := getattr(self, name)) is not None:
                object.__setattr__(self, name, check(value, _flag(name)))
        object.__setattr__(self, "columns", _meanings(self.columns))
        if self.operations:
            if self.format not in (None, "fuzzy"):
                raise InputError(f"is for --format fuzzy, not {self.format}", "--operations")
            object.__setattr__(self, "format", "fuzzy")

    @property
    def unit(self) -> str | None:
        """What the shop's times count, if anything has told."""
        return self.time_unit or self.reading.unit

    def note(self, text: str, kind: str | None = None) -> None:
        """Tell the user `text`. Of the notes of one `kind`, only the first is given."""
        if kind not in self.reading.kinds:
            self.reading.notes.append(text)
        if kind:
            self.reading.kinds.add(kind)


def _flag(keyword: str) -> str:
    return "--" + keyword.replace("_", "-")


def _counts(value: Any, place: str) -> tuple[int, ...]:
    """One count, a list of them, or their text."""
    if isinstance(value, str):
        words = re.split(r"[\s,]+", value.strip())
        if not all(word.isdecimal() and len(word) < 9 for word in words):
            raise InputError(f"expected counts such as 4,6,5, found {shown(value)}", place)
        value = list(map(int, words))
    if not (counts := items(value, place) if isinstance(value, Iterable) else [value]):
        raise InputError("must not be empty", place)
    return tuple(count(one, place) for one in counts)


def _meanings(columns: Any) -> Mapping[str, str]:
    if isinstance(columns, Mapping):
        return {
            label(key, "--column"): expect(value, str, "--column") for key, value in columns.items()
        }
    given = () if columns is None else columns
    pairs = [given] if isinstance(given, str) else items(given, "--column")
    for pair in pairs:
        if not isinstance(pair, str) or "=" not in pair:
            raise InputError(f"expected HEADING=MEANING, found {shown(pair)}", "--column")
    return dict(pair.rpartition("=")[::2] for pair in pairs)


def listing(names: Any, most: int = 20) -> str:
    """Some of a user's names, for a message."""
    names = list(names)
    return ", ".join(map(shown, names[:most])) + ", ..." * (len(names) > most)


def choose_sheet(found: Mapping[str, T], options: ReadOptions) -> T:
    """The one of a file's instances that `options.sheet` names or numbers, or the only one."""
    names = list(found)
    if options.sheet is None:
        if len(names) > 1:
            cause = f"holds {len(names)} instances ({listing(names)}); choose one with --sheet"
            raise InputError(cause)
        return found[names[0]]
    choices = {str(number): found[name] for number, name in enumerate(names, 1)} | dict(found)
    if options.sheet not in choices:
        raise InputError(f"no instance {options.sheet!r}; choose from {listing(names)}", "--sheet")
    return choices[options.sheet]
