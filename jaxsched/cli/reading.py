"""The argument and the flags of every command that reads an instance.

Each flag is the keyword of the same name of `jaxsched.load`.
"""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import wraps
from inspect import Parameter, Signature, signature
from typing import Annotated, Any

import typer

from jaxsched.cli.terminal import printable
from jaxsched.formats.loading import understand
from jaxsched.formats.options import FORMATS, ReadOptions
from jaxsched.model.instance import Instance
from jaxsched.model.parts import BUFFERS, FUZZY_MAXIMA

Source = Annotated[
    str,
    typer.Argument(
        metavar="INSTANCE", help="A file, or the name of a bundled or fetched instance."
    ),
]


class Load:
    """Reads an instance as the flags say, and prints the reader's notes."""

    def __init__(self, **flags: Any) -> None:
        self.flags, self.layout = flags, ""

    def __call__(self, source: str) -> Instance:
        instance, reading = understand(source, ReadOptions(**self.flags))
        self.layout = reading.layout
        for text in reading.notes:
            note(text)
        return instance

    @contextmanager
    def options_of_a_plan(self) -> Iterator[ReadOptions]:
        """The options for reading a plan, whose notes are printed afterwards."""
        options = ReadOptions(date_order=self.flags["date_order"])
        yield options
        for text in options.reading.notes:
            note(text)


def note(text: str) -> None:
    typer.echo(f"note: {printable(text)}", err=True)


def _flag(kind: Any, name: str, help: str, metavar: str | None = None) -> Any:
    return Annotated[kind | None, typer.Option(name, help=help, metavar=metavar)]


_FLAGS = {
    "format": _flag(str, "--format", f"The file's format, if not detected: {', '.join(FORMATS)}."),
    "encoding": _flag(
        str, "--encoding", "The code page of a file that is not Unicode, such as cp1252."
    ),
    "decimal": _flag(str, "--decimal", "The file's decimal mark.", "point|comma"),
    "first_machine": _flag(
        int, "--first-machine", "The number of the file's first machine.", "0|1"
    ),
    "sheet": _flag(
        str, "--sheet", "Which instance of a file with several: its name, or a number from 1."
    ),
    "columns": _flag(
        list[str],
        "--column",
        "What a table's column holds, as in Termin=due or Colour=keep. Repeatable.",
        "HEADING=MEANING",
    ),
    "round_to": _flag(int, "--round-to", "Round every number to so many decimals.", "N"),
    "shop": _flag(
        str, "--shop", "Keep one job order on all machines, or let jobs overtake.", "flow|flexible"
    ),
    "start": _flag(str, "--start", "The date and time of time 0. Needs --time-unit.", "DATE"),
    "time_unit": _flag(str, "--time-unit", "What durations count.", "seconds|minutes|hours|days"),
    "date_order": _flag(str, "--date-order", "How to read dates such as 03/04/2027.", "dmy|mdy"),
    "not_eligible": _flag(
        float, "--not-eligible", "The time that marks a machine as not eligible.", "TIME"
    ),
    "machine_lists": _flag(
        str, "--machine-lists", "Whether a cell such as M1/M2 lists machines.", "split|whole"
    ),
    "charge_setups": _flag(
        bool, "--charge-setups", "Set a machine up even for a lot that stays on it."
    ),
    "whole_days": _flag(
        bool,
        "--whole-days/--no-whole-days",
        "Whether a due date or the end of a break, given without a time, includes that day.",
    ),
    "setups_wait": _flag(bool, "--setups-wait", "Begin a setup only once its lot is there."),
    "share_setups": _flag(
        bool, "--share-setups", "Set up once for lots of one operation that follow each other."
    ),
    "operators": _flag(int, "--operators", "Add N people, of whom every operation needs one.", "N"),
    "vehicles": _flag(int, "--vehicles", "The number of vehicles, in a shop with a station.", "N"),
    "factories": _flag(int, "--factories", "Copy the shop N times. A job goes to one copy.", "N"),
    "buffers": _flag(
        str, "--buffers", "What lies between a flow shop's machines.", "|".join(BUFFERS)
    ),
    "fuzzy_maximum": _flag(
        str, "--fuzzy-maximum", "How the maximum of fuzzy times is taken.", "|".join(FUZZY_MAXIMA)
    ),
    "operations": _flag(
        str, "--operations", "Each job's rows in a matrix of fuzzy times.", "N|N,N,..."
    ),
}


def with_flags(command: Callable[..., None]) -> Callable[..., None]:
    """`command` with the flags in place of its parameter `load`, which reads as they say."""

    @wraps(command)
    def flagged(**values: Any) -> None:
        flags = {name: values.pop(name) for name in _FLAGS}
        command(**values, load=Load(**flags))

    parameters = [p for p in signature(command).parameters.values() if p.name != "load"]
    parameters += [
        Parameter(name, Parameter.KEYWORD_ONLY, default=None, annotation=annotation)
        for name, annotation in _FLAGS.items()
    ]
    flagged.__signature__ = Signature(parameters)  # type: ignore[attr-defined]
    flagged.__annotations__ = {parameter.name: parameter.annotation for parameter in parameters}
    return flagged
