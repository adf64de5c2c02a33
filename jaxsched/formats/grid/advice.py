"""What to tell the user of columns that we do not know. A flag is offered only if the cells fit."""

import re
from collections.abc import Collection, Mapping, Sequence

from jaxsched.formats.calendar_dates import is_date
from jaxsched.formats.grid.records import are_times
from jaxsched.formats.grid.sheets import Sheet
from jaxsched.formats.grid.table_columns import (
    DATE_COLUMNS,
    IGNORE,
    KEEP,
    MAIN_COLUMNS,
    PART,
    TEXT_COLUMNS,
    flag_for,
    likely,
    stem,
)
from jaxsched.formats.grid.units import unit_in, words_in
from jaxsched.formats.numerals import is_numeral
from jaxsched.formats.options import ReadOptions, listing
from jaxsched.model.values import shown

_MOST_ADVISED, _MOST_FLAGS = 100, 8
_BY_WORD = {
    "setup": "setup changeover",
    "due": "due",
    "release": "release",
    "quantity": "qty quantity",
    "machine": "machine workcenter workstation station",
    "time": "run processing process cycle task",
    "job": "job order wo",
}
_REFERENCE = re.compile(
    "(customer|client|po|purchase|sales|project|invoice|drawing|rev|revision|material|serial|"
    "program|ref|reference|price|unitprice)+(order|part|item)?(no|nr|number|id|code|name)?"
)
"""Headings of numbers that nobody expects to change a schedule."""
_IN_TURN = (
    "A job's operations run one after another, and rows with the same operation are machines to "
    "choose from. Make parallel steps jobs of their own, and join them in a column `after`"
)
_NOT_MODELLED = {
    "capacity|batchsize|slots": "A machine does one operation at a time: ovens and others that "
    "take several jobs at once are not modelled. List equal machines one by one, with a group",
    "operator|worker|staff|crew|labou?r|people|employee": "Operators on shifts are not modelled: "
    "a machine counts as staffed whenever it is open. To limit how many work at once, pass "
    "--operators N, or add the sheets `resources` and `uses`",
    "predecessor|successor|depend|prerequisite|parallel": _IN_TURN,
    "move|transport|travel|queue|wait": "Give a wait between operations as `lag`, and the time "
    "between machines on a sheet `transport`",
    "efficiency|utili[sz]ation|oee|scrap|yield|rate|speed": "Times count as they stand",
    "status|state|done|complete|remaining|hold": "Every row counts in full. What has started "
    "belongs in the plan",
    "overlap|maxwait|shelf|tool|fixture": "It is not modelled",
}
"""By what a heading contains, what the user should know of such a column."""


def consequence(heading: str) -> str | None:
    """What follows from not using a column or a sheet with that name, if we know its kind."""
    words = words_in(heading)
    for form, text in _NOT_MODELLED.items():
        if any(re.match(form, word) for word in (*words, "".join(words))):
            return text
    return None


def note_unused(title: str, heading: str, cells: Collection[str], options: ReadOptions) -> None:
    """Say that a column of a sheet is not used, unless it holds mere labels."""
    filled = set(filter(None, cells))
    has_values = any(is_numeral(cell) or is_date(cell) or ":" in cell for cell in filled)
    is_label = PART.fullmatch(stem(heading)) or stem(heading) in ("", "shift")
    is_label = is_label or bool(_REFERENCE.fullmatch("".join(words_in(heading))[:60]))
    if not filled or is_label or not (has_values or consequence(heading) or likely(heading)):
        return
    if stem(heading) == "capacity" and filled == {"1"}:
        return
    advice = consequence(heading)
    if stem(heading) == "priority":
        advice = f"If a larger number is more urgent, pass --column {flag_for(heading, 'weight')}"
    elif not advice and (meaning := _first_fitting(heading, list(filled), None)):
        advice = f"If it gives the {meaning}, pass --column {flag_for(heading, meaning)}"
    sentences = [
        f"sheet {title!r}: the column {shown(heading)} has no effect on the schedule",
        advice,
    ]
    quiet = f"To be rid of this note, pass --column {flag_for(heading, KEEP)}"
    quiet += ", or end the heading in (note)"
    options.note(". ".join(filter(None, [*sentences, quiet])))


def unknown_headings(
    sheet: Sheet, headings: Mapping[int, str], missing: list[str], steps: str | None = None
) -> str:
    """The advice for unknown `headings` by position, in a table that lacks the `missing` columns.

    `steps` is a heading whose cells look like operations.
    """
    columns = {
        heading: [cell for row in sheet.rows[1:1000] if (cell := row.cell(at))]
        for at, heading in list(headings.items())[:_MOST_ADVISED]
    }
    guesses = _guesses(columns, missing, steps)
    if parallel := [one for one in columns if consequence(one) == _IN_TURN]:
        # Whatever the other columns were taken for, the steps would be read wrongly.
        return f"the column {shown(parallel[0])} is not understood. {_IN_TURN}"
    flags = [f"--column {flag_for(*pair)}" for pair in guesses.items()]
    sentences = [
        f"{shown(heading)} may change the schedule, and no meaning fits it"
        + (f". {consequence(heading)}" if consequence(heading) else "")
        for heading in [one for one in columns if one not in guesses][:2]
    ]
    lacking = [one for one in missing if one != "operation" and one not in guesses.values()]
    sentences += [f"A column {column} is needed too" for column in lacking]
    if len(columns) > _MOST_FLAGS:
        return (
            f"{len(columns)} columns are unknown: {listing(columns, 4)} A table needs "
            f"{', '.join(MAIN_COLUMNS)}; say what each column holds with --column HEADING=MEANING"
        )
    lead = f"unknown column{'s' * (len(columns) > 1)} {listing(columns)}"
    if len(columns) > 1 and flags:
        lead += f"; say what each holds, as in {' '.join(flags)}"
    for heading, meaning in guesses.items() if len(columns) == 1 else ():
        skip = f"skip it with --column {flag_for(heading, IGNORE)}"
        keep = f"show it in work lists with --column {flag_for(heading, KEEP)}"
        lead += (
            f"; {skip}, or {keep}"
            if meaning == IGNORE
            else f"; did you mean {meaning!r}? Pass {flags[0]}, or {skip}"
        )
    return ". ".join([lead, *sentences, "The manual's page Tables lists the meanings"])


def _guesses(
    columns: dict[str, list[str]], missing: list[str], steps: str | None
) -> dict[str, str]:
    """By heading, the meaning to offer."""
    guesses = {steps: "operation"} if steps else {}
    for heading in (one for one in columns if one != steps):
        left = [one for one in missing if one not in guesses.values()]
        if meaning := _first_fitting(heading, columns[heading], left):
            guesses[heading] = meaning
    unplaced = [column for column in missing if column not in guesses.values()]
    unguessed = [
        h for h in columns if h not in guesses and not possible_meanings(h) and not consequence(h)
    ]
    if "machine" in unplaced and not unguessed and "operation" in guesses.values():
        # A table can do without operations, and a stage or a process is then its machine.
        guesses = {key: "machine" if one == "operation" else one for key, one in guesses.items()}
    if len(unguessed) < len(unplaced) or unplaced == ["operation"]:
        unplaced = [column for column in unplaced if column != "operation"]
    for heading in unguessed:
        if meaning := next(
            (one for one in unplaced if _fits(heading, columns[heading], one)), None
        ):
            guesses[heading] = meaning
            unplaced.remove(meaning)
    for heading in (one for one in columns if one not in guesses):
        meaning = _first_fitting(heading, columns[heading], None)
        is_order = meaning == "operation" and all(map(str.isdigit, columns[heading]))
        if (
            meaning
            and meaning not in guesses.values()
            and (is_order or meaning not in MAIN_COLUMNS)
        ):
            guesses[heading] = meaning
        elif not consequence(heading) and not unit_in(heading):
            guesses[heading] = IGNORE
    return {heading: guesses[heading] for heading in columns if heading in guesses}


def possible_meanings(heading: str) -> list[str]:
    words = words_in(heading)
    by_word = [column for column, own in _BY_WORD.items() if set(own.split()) & set(words)]
    if consequence(heading):
        return []
    return by_word[:1] if by_word[:1] == ["setup"] else likely(heading) + by_word


def _first_fitting(heading: str, cells: Sequence[str], among: Sequence[str] | None) -> str | None:
    offered = (one for one in possible_meanings(heading) if among is None or one in among)
    return next((one for one in offered if _fits(heading, cells, one)), None)


def _fits(heading: str, cells: Sequence[str], meaning: str) -> bool:
    """Whether the `cells` under a heading could be those of a column with that meaning."""
    if meaning in TEXT_COLUMNS:
        has_fractions = any(is_numeral(cell) and not cell.isdigit() for cell in cells)
        is_timed = unit_in(heading) or "time" in words_in(heading) or any(map(is_date, cells))
        return not is_timed and (meaning == "operation" or not has_fractions)
    numbers = [cell for cell in cells if meaning not in DATE_COLUMNS or not is_date(cell)]
    return meaning == "resumable" or are_times(numbers, ReadOptions())
