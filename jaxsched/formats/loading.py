"""From a path or a name to an instance: finds the file, detects its format and reads it."""

import os
import re
import warnings
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from datetime import date
from pathlib import Path
from typing import Any

from jaxsched.formats import (
    archives,
    catalogue,
    instance_json,
    json_dialects,
    minizinc,
    tariff_files,
)
from jaxsched.formats.fuzzy import chosen_maximum
from jaxsched.formats.grid import book
from jaxsched.formats.grid.frames import frame_rows, is_frames, is_records, record_rows
from jaxsched.formats.grid.sheets import text_sheet
from jaxsched.formats.grid.workbook import is_workbook, read_workbook
from jaxsched.formats.json_text import parse_json
from jaxsched.formats.options import Reading, ReadingNote, ReadOptions, UnknownFormatError
from jaxsched.formats.plans import with_plan
from jaxsched.formats.result_json import instance_of_result
from jaxsched.formats.settling import (
    note_equal_routes,
    note_placeholders,
    note_spellings,
    settled,
    with_fixed_times,
)
from jaxsched.formats.stream import layouts, orlib
from jaxsched.formats.text import code_page_error, decode
from jaxsched.model import limits
from jaxsched.model.errors import InputError
from jaxsched.model.instance import Instance
from jaxsched.model.limits import check_limit
from jaxsched.model.parts import Parts
from jaxsched.model.values import file_path, is_frame

_LEADING_COMMENTS = re.compile(r"(?:\s*+(?:#|//).*+)*+\s*+")
_JSON_START = re.compile(r'\{\s*("|\'|\}|$)|\[\s*([\[\]{"]|$)|\{[^\S\n]*\n')


def load(
    source: str | os.PathLike[str] | Any,
    *,
    format: str | None = None,
    encoding: str | None = None,
    decimal: str | None = None,
    first_machine: int | None = None,
    sheet: str | int | None = None,
    columns: Mapping[str, str] | Sequence[str] | None = None,
    round_to: int | None = None,
    shop: str | None = None,
    start: str | date | None = None,
    time_unit: str | None = None,
    date_order: str | None = None,
    not_eligible: float | None = None,
    machine_lists: str | None = None,
    charge_setups: bool | None = None,
    whole_days: bool | None = None,
    setups_wait: bool | None = None,
    share_setups: bool | None = None,
    operators: int | None = None,
    vehicles: int | None = None,
    factories: int | None = None,
    buffers: str | None = None,
    fuzzy_maximum: str | None = None,
    operations: int | Sequence[int] | None = None,
) -> Instance:
    """Read an instance from a file or a DataFrame, or by the name of a bundled or fetched one.

    The keywords settle what a file leaves open. Each is a flag of the command too. Where a
    reading is probably not what was meant, a `ReadingNote` warns of it.

    Args:
        source: A path, a name, a DataFrame, or DataFrames by the names of a workbook's sheets. An
            existing file wins over a name.
        format: Such as "fjs" or "table". By default the content decides.
        encoding: The code page of a file that is not Unicode, such as "cp1252".
        decimal: "point" or "comma", for numbers such as 1,234.
        first_machine: 0 or 1, for formats that number their machines.
        sheet: Which instance of a file with several: its name, or a number from 1.
        columns: What a table's headings mean: `{"Termin": "due"}` or `["Termin=due"]`.
        round_to: Round every number to so many decimals.
        shop: "flow" for one job order on all machines, or "flexible" to let jobs overtake.
        start: The date and time of time 0, for a table with dates and for output with dates.
        time_unit: What the durations count: "seconds", "minutes", "hours" or "days".
        date_order: "dmy" or "mdy", for dates such as 03/04/2027.
        not_eligible: The time that stands for a machine that cannot do an operation.
        machine_lists: "split" or "whole", for a machine's cell such as "M1/M2".
        charge_setups: Set a machine up even for a lot that stays on it.
        whole_days: Whether a due date or the end of a break, without a time, includes that day.
        setups_wait: Begin a setup only once its lot is at the machine.
        share_setups: Set up once for lots of one operation that follow each other.
        operators: Add a pool of so many people, of whom every operation needs one.
        vehicles: The number of vehicles, in a shop that has a station.
        factories: Copy the shop so many times. Each job then goes to one copy.
        buffers: "no-wait" or "blocking", which make the shop a flow shop; or "unlimited".
        fuzzy_maximum: "component" or "ranking": how the maximum of fuzzy times is taken.
        operations: For a matrix of fuzzy times, each job's number of rows, or one for all.

    Raises:
        InputError: The source is missing, faulty or ambiguous.

    >>> jaxsched.load("kacem-4x5")
    Instance('kacem-4x5', shop='flexible', jobs=4, machines=5, operations=12)
    """
    keywords = {key: value for key, value in locals().items() if key != "source"}
    instance, reading = understand(source, ReadOptions(**keywords))
    for note in reading.notes:
        warnings.warn(note, ReadingNote, stacklevel=2)
    return instance


def understand(source: Any, options: ReadOptions) -> tuple[Instance, Reading]:
    """`load`, which here returns its notes with the layout that it found."""
    if is_frames(source):
        frames = {"": source} if is_frame(source) else source
        sheets = {str(title): frame_rows(frame) for title, frame in frames.items()}
        return _finished(book.read(sheets, "", options), options), options.reading
    if type(source).__name__ in ("ProblemData", "ndarray"):
        function = "from_matrices" if hasattr(source, "shape") else "from_pyjobshop"
        raise InputError(f"convert it with jaxsched.{function}", "source")
    source = file_path(source, "source")
    try:
        instance = _found(source, options)
    except InputError as error:
        raise error.in_file(source) from None
    notes = [f"{source}: {note}" for note in dict.fromkeys(options.reading.notes)]
    return instance, Reading(options.reading.layout, notes)


def _found(source: str, options: ReadOptions) -> Instance:
    if os.path.exists(source) and not os.path.isdir(source):
        path = Path(source)
        if options.format in (None, "json") and (instance := instance_of_result(path)):
            options.reading.layout = "a result's instance"
            return settled(instance, options)
        return _of_file(path, options)
    path, benchmark = catalogue.find(source)
    known = ReadOptions(**benchmark.options) if benchmark else ReadOptions()
    instance = _of_file(path, known)
    if benchmark:
        # The bounds hold for the kind of shop that they were found for.
        is_same = options.shop in (None, instance.shop)
        notes = {k: v for k, v in benchmark.notes.items() if is_same or k in ("source", "licence")}
        instance = replace(instance, name=benchmark.name, notes={**instance.notes, **notes})
        if instance.fuzzy_maximum:
            chosen_maximum(options, usual=instance.fuzzy_maximum)
    options.reading.layout = known.reading.layout
    return settled(instance, options)


def _of_file(path: Path, options: ReadOptions) -> Instance:
    data = _contents(path)
    if options.format == "tariff" or (not options.format and tariff_files.resembles(path, data)):
        return settled(tariff_files.read(path, data, _contents, options), options)
    return parse(data, path.name, options)


def _contents(path: Path) -> bytes:
    try:
        with path.open("rb") as file:
            data = file.read(limits.MAX_FILE_BYTES + 1)
    except OSError as error:
        raise InputError(f"cannot be read: {error.strerror}") from None
    if len(data) > limits.MAX_FILE_BYTES:
        raise InputError(f"the file is larger than the limit of {limits.MAX_FILE_BYTES >> 20} MiB")
    return data


def parse(data: bytes, file_name: str, options: ReadOptions) -> Instance:
    """The instance in a file's bytes. Formats without a name of their own take the file's."""
    data, file_name, options = archives.unpacked(data, file_name, options)
    name, extension = os.path.splitext(file_name.encode(errors="replace").decode())
    if is_workbook(data):
        return _finished(book.read(read_workbook(data, options), name, options), options)
    text = decode(data, options.encoding)
    if not text.strip():
        raise InputError("the file is empty")
    try:
        return _finished(_from_text(text, name, extension.lower(), options), options)
    except InputError as error:
        # Values are shown by repr, so this finds the errors that an undecoded byte caused.
        if "\\udc" in str(error) or isinstance(error, UnknownFormatError):
            raise code_page_error(text) or error from None
        raise


def _finished(shop: Parts, options: ReadOptions) -> Instance:
    instance = settled(with_fixed_times(shop, options), options)
    if options.reading.plan:
        instance = with_plan(instance, options.reading.plan, instance.now or 0, options)
    if options.reading.is_table:
        note_spellings(instance, options)
    if not options.reading.is_explicit:
        note_placeholders(instance, options)
        # A table's routes are a planner's own, and have no published optimum.
        if not options.reading.is_table:
            # Copies of a job shop have no equal routes, but may be meant as flow shops too.
            is_copied = options.factories and not options.operators and instance.shop != "flow"
            note_equal_routes(shop if is_copied else instance, options)
    return instance


def _from_text(text: str, name: str, extension: str, options: ReadOptions) -> Parts:
    comments = _LEADING_COMMENTS.match(text)
    start = comments.end() if comments else 0
    looks_like_json = _JSON_START.match(text, start) or (
        extension == ".json" and text.startswith(("{", "["), start)
    )
    if options.format == "json" or (options.format is None and looks_like_json):
        # In JSON a stray byte may be in any name, or may pass for a backslash.
        if error := code_page_error("\n" * text.count("\n", 0, start) + text[start:]):
            raise error
        return _from_json(re.sub(".", " ", text[:start]) + text[start:], name, options)
    if options.format == "minizinc" or (options.format is None and minizinc.resembles(text)):
        return minizinc.read(text, name, options)
    if options.format not in book.FORMATS:
        text, name = orlib.choose_instance(text, name, options)

    def as_numbers() -> Instance | None:
        """The title of a file of numbers can pass for a table's headings."""
        options.reading.forget()
        with suppress(InputError):
            if not options.format:
                return layouts.read(text, name, extension, options, needs_header=True)
        options.reading.forget()
        return None

    for locate, read in book.sheet_formats(options):
        sheet = None
        try:
            if sheet := text_sheet(text, locate):
                return (sheet.is_over_sizes and as_numbers()) or read(sheet, name, options)
        except InputError:
            if instance := as_numbers():
                return instance
            if options.format or not sheet or not sheet.is_under_prose:
                raise
    if options.format in book.FORMATS or options.operations:
        raise UnknownFormatError(book.nothing_found(options))
    try:
        return layouts.read(text, name, extension, options)
    except InputError:
        if options.format or not minizinc.has_arrays(text):
            raise
    return minizinc.read(text, name, options)


def _from_json(text: str, name: str, options: ReadOptions) -> Parts:
    check_limit(sum(map(text.count, ",[{")), limits.MAX_VALUES, "values")
    data = parse_json(text)
    if is_records(data):
        return book.read({"": record_rows(data)}, name, replace(options, format=None))
    if instance := json_dialects.read(data, name, options):
        return instance
    options.reading.layout, options.reading.is_explicit = "jaxsched's JSON", True
    is_result = isinstance(data, dict) and {"instance", "front"} <= data.keys()
    return instance_json.parts_in(data["instance"] if is_result else data)
