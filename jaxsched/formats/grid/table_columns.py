"""The columns of the plain table, and how a user's headings map to them."""

import difflib
import re
from collections.abc import Collection, Iterable, Mapping, Sequence

from jaxsched.formats.grid.sheets import UNIT, Row, Sheet, Start, folded, shape, without_unit
from jaxsched.formats.grid.units import is_for_the_order, refuse_rate, unit_in
from jaxsched.formats.numbered import natural
from jaxsched.formats.numerals import is_numeral
from jaxsched.formats.options import ReadOptions
from jaxsched.model.errors import InputError, unknown
from jaxsched.model.values import shown, within

MAIN_COLUMNS = ("job", "operation", "machine", "time")
OPERATION_COLUMNS = ("operation_family", "operation_release", "lag", "after", "resumable")
JOB_COLUMNS = (
    *("family", "due", "hard_deadline", "release"),
    *("weight", "quantity", "batches", "sublots"),
)
MACHINE_COLUMNS = ("cell", "power", "idle_power", "cost_rate")
COLUMNS = (*MAIN_COLUMNS, "setup", *OPERATION_COLUMNS, *JOB_COLUMNS, *MACHINE_COLUMNS)
TEXT_COLUMNS = (
    "job",
    "operation",
    "machine",
    "operation_family",
    "family",
    "cell",
    "after",
    "operation_name",
)
READ_ONLY = ("fixed_time", "lead_time", "operation_name")
"""Further columns of a table. The first two become part of the times and the lags."""
SIDE_COLUMNS = ("from", "to", "value", "date", "days", "period", "group", "part")
"""Those that only the sheets beside a table have."""
DURATION_COLUMNS = ("time", "setup", "lag", "fixed_time", "lead_time")
DATE_COLUMNS = ("due", "hard_deadline", "release", "operation_release")
FIELDS = {"operation_family": "family", "operation_release": "release", "hard_deadline": "deadline"}
"""The columns that the model knows by another name."""

IGNORE, KEEP = "ignore", "keep"
PART = re.compile("part|product|item|article|sku")
_SYNONYMS = {
    "operation": "op step task",
    "machine": "resource workcenter workcentre",
    "time": "duration processing processingtime processtime proctime runtime timeperunit "
    "durations processingtimes run timeperpiece unittime",
    "fixed_time": "fixed totaltime ordertime timeperorder",
    "setup": "setuptime",
    "route": "route routing machinesequence machineorder",
    "family": "partfamily jobfamily productfamily",
    "due": "duedate duetime deadline",
    "release": "releasedate releasetime",
    "quantity": "qty",
    IGNORE: "comment comments note notes remark remarks description customer client material "
    "drawing",
}
_OF_SIDES = {
    "machine": "machines|equipment|asset",
    "from": "from.*|(start|begin)(s|date|time)?|before|previous|open",
    "to": "to|to(job|family|machine|cell|date|time)|(end|finish)(s|date|time)?"
    "|until|after|next|close",
    "value": "value|time|duration|distance|minutes|hours"
    "|(setup|changeover|transport|travel)(time)?",
    "date": "dates?|holidays?date",
    "days": "days?|weekdays?",
    "period": "period",
    "group": "(machine|resource)?(groups?|pool)",
    "part": PART.pattern,
}
_ORDERS = re.compile("(work|production|shop)?order|wo|mo")
_MEANINGS = {folded(column): column for column in (*COLUMNS, *READ_ONLY)} | {
    word: column for column, words in _SYNONYMS.items() for word in words.split()
}
_LIKELY = {
    "job": "jobs order orders workorder part product item lot auftrag",
    "operation": "operations sequence seq order position pos stage process arbeitsgang",
    "machine": "machines workstation station equipment line maschine",
    "time": "times minutes hours seconds cycletime dauer",
    "weight": "priority",
    "quantity": "pieces units amount demand",
    "release": "arrival arrivaltime readytime",
}
"""Headings that are too loose to be taken unasked, but are offered first."""
OF_MACHINES = re.compile(r"(m|mach|machine)#")
"""The `shape` of numbered machines."""
STEP = re.compile(r"(o|op|operation|step|task|stage)[\W_]*\d+", re.IGNORECASE)
_ROUTE_FIELDS = {
    "machine": "(m|mc|mach|machines?|resource|workcent(er|re))(id|no)?",
    "time": "t|p|pt|d|dur|durations?|processing|(proc|process|processing|run)?times?",
    "setup": "setup(times?)?",
}
_MARKED_NOTE = " (note)"
_MASS = re.compile(r"(kg|g|t|lbs?|oz|tons?|tonnes?)")


def stem(heading: str) -> str:
    """A heading without its unit, and without a closing "id" or "no"."""
    return re.sub("(id|name|no|nr|number|index)$", "", without_unit(heading))


def route_field(heading: str) -> str | None:
    """Which of an operation's machine, time and setup a heading means, where they are repeated."""
    words = without_unit(heading)
    return next((key for key, form in _ROUTE_FIELDS.items() if re.fullmatch(form, words)), None)


def series_in(headings: Mapping[int, str]) -> dict[str, list[int]]:
    """The columns of numbered headings by their `shape`, the longest series first."""
    series: dict[str, list[int]] = {}
    for at, heading in headings.items():
        series.setdefault(shape(heading), []).append(at)
    forms = sorted(series, key=lambda form: (-len(series[form]), len(form)))
    return {form: series[form] for form in forms if "#" in form}


def by_number(columns: Iterable[int], headings: Mapping[int, str]) -> list[int]:
    """The columns of a series, such as `Op 2` and `Op 1`, in the order of their numbers."""
    return sorted(columns, key=lambda at: natural(without_unit(headings[at])))


def likely(heading: str) -> list[str]:
    """What an unknown heading may mean, the most probable first."""
    close = difflib.get_close_matches(folded(heading)[:100], _MEANINGS, n=1, cutoff=0.7)
    usual = [column for column, words in _LIKELY.items() if stem(heading) in words.split()]
    return usual + [_MEANINGS[word] for word in close if _MEANINGS[word] not in (IGNORE, "route")]


class Headings:
    """Reads headings, with the user's own `{heading: meaning}` before the usual names."""

    def __init__(self, columns: Mapping[str, str]) -> None:
        self._own, self._of_sides, self._ignored = {}, {}, set()
        for heading, meaning in columns.items():
            if folded(meaning) in SIDE_COLUMNS:
                self._of_sides[folded(heading)] = folded(meaning)
            elif folded(meaning) in (*_MEANINGS, IGNORE, KEEP):
                self._own[folded(heading)] = _MEANINGS.get(folded(meaning), IGNORE)
            else:
                known = (*COLUMNS, *READ_ONLY, "route", KEEP, IGNORE, *SIDE_COLUMNS)
                raise unknown("meaning", meaning, known, "--column")
            if folded(meaning) == IGNORE:
                self._ignored.add(folded(heading))

    def meaning(self, heading: str) -> str | None:
        """The column that `heading` stands for, if any."""
        heading = heading[:200]
        short = _MEANINGS.get(stem(heading))
        usual = _MEANINGS.get(folded(UNIT.sub("", heading))) or (
            short if short in (*TEXT_COLUMNS, IGNORE) else None
        )
        if heading.endswith(_MARKED_NOTE):
            usual = IGNORE
        if usual == "time" and is_for_the_order(heading):
            usual = "fixed_time"
        return self._own.get(folded(heading), usual)

    def is_own(self, heading: str) -> bool:
        """Whether the user has said what `heading` means."""
        return folded(heading) in self._own

    def meanings(self, headings: Sequence[str]) -> list[str | None]:
        """What each heading of a row stands for. Beside a due date, a deadline is a hard one."""
        found = list(map(self.meaning, headings))
        for at, heading in enumerate(headings if found.count("due") > 1 else ()):
            if stem(heading) == "deadline" and not self.is_own(heading):
                found[at] = "hard_deadline"
        for at, heading in enumerate(headings if "job" in found else ()):
            if not found[at] and PART.fullmatch(stem(heading)):
                found[at] = IGNORE
        return found

    def side_meanings(
        self, headings: Sequence[str], key: str | None, wanted: Collection[str] = ()
    ) -> list[str | None]:
        """The same on a sheet beside the table, which may have a row for each `key`.

        Of two meanings, one that is `wanted` wins.
        """
        found = []
        for heading, usual in zip(headings, self.meanings(headings), strict=True):
            words = stem(heading)
            other = next((c for c, form in _OF_SIDES.items() if re.fullmatch(form, words)), None)
            if self.is_own(heading):
                other = "value" if usual in DURATION_COLUMNS else None
            is_other = other in wanted or not usual or (other == "part" and usual == IGNORE)
            found.append(self._of_sides.get(folded(heading), other if is_other else usual))
        stems = ["name" if folded(one) == "name" else stem(one) for one in headings]
        if key == "job" and key not in found:
            return _first_as(key, found, [_ORDERS.fullmatch(one) or one == "name" for one in stems])
        if key == "machine" and found.count(key) + ("name" in stems) > 1:
            found = _first_as("group", found, [one.startswith("workcent") for one in stems])
        return (
            _first_as(key, found, [s == "name" for s in stems])
            if key and key not in found
            else found
        )

    def kept_as(self, heading: str) -> str | None:
        """The name under which work lists show a column that has no effect, if they do."""
        return None if folded(heading) in self._ignored else heading.removesuffix(_MARKED_NOTE)

    def locate(self, rows: Sequence[Row]) -> Start | None:
        """The row that names most of the main columns. A title that mentions them loses."""
        best = None
        for index, row in enumerate(rows):
            meanings = [self.meaning(cell) for cell in row.cells[:100] if cell]
            found = len(set(MAIN_COLUMNS).intersection(meanings))
            is_comment = row.cells[0].startswith("#")
            score = 1000 * found - meanings.count(None) - 200 * is_comment
            if found >= (len(MAIN_COLUMNS) if is_comment else 2) and (
                not best or score > best.score
            ):
                best = Start(score, index)
        if best and best.row:
            self._check_title(rows[best.row - 1], rows[best.row])
        return best

    def _check_title(self, above: Row, header: Row) -> None:
        """Sorting a sheet can move the headings down, and the rows above are then no title."""
        cells = {self.meaning(heading): above.cell(at) for at, heading in enumerate(header.cells)}
        if all(map(cells.get, MAIN_COLUMNS)) and is_numeral(cells["time"]):
            raise InputError("data stands above the headings; move them up", f"row {above.number}")

    def sorted_out(self, sheet: Sheet) -> tuple[dict[str, int], dict[int, str]]:
        """Where each known column is, and the unknown headings by their positions."""
        header, place = sheet.rows[0], sheet.place(sheet.rows[0])
        meanings = self.meanings(header.cells)
        if {"machine", "operation"} & {*meanings}:
            # Beside these, a routing is the name of a list of operations.
            meanings = [None if meaning == "route" else meaning for meaning in meanings]
        is_own = list(map(self.is_own, header.cells))
        claimed = {meaning for meaning, own in zip(meanings, is_own, strict=True) if own}
        positions: dict[str, int] = {}
        others: dict[int, str] = {}
        for position, (heading, meaning) in enumerate(zip(header.cells, meanings, strict=True)):
            is_row_number = position == 0 and folded(heading) in ("", "unnamed0", "index")
            is_replaced = meaning in claimed and not is_own[position]
            if meaning is None and heading and not is_row_number:
                others[position] = heading
            elif meaning and meaning != IGNORE and not is_replaced:
                first = positions.setdefault(meaning, position)
                if first != position:
                    raise InputError(
                        f"{shown(header.cells[first])} and {shown(heading)} both mean {meaning}; "
                        f"remove one, or pass --column {flag_for(heading, IGNORE)}",
                        place,
                    )
        timed = [positions[c] for c in (*DURATION_COLUMNS, *DATE_COLUMNS) if c in positions]
        self._check_units([header.cells[position] for position in timed], place)
        return positions, others

    def note_doubts(self, header: Row, positions: Mapping[str, int], options: ReadOptions) -> None:
        """Say where a usual heading is probably meant otherwise."""
        for column, position in positions.items():
            heading = header.cells[position]
            if self.is_own(heading):
                continue
            if column == "due" and stem(heading) == "deadline":
                options.note(
                    f"{shown(heading)} is read as a due date, which may be missed, and the default "
                    "objectives ignore it. Make it count with --objectives makespan,total_tardiness"
                    f", or make it hard with --column {flag_for(heading, 'hard_deadline')}"
                )
            if column == "weight" and any(
                _MASS.fullmatch(folded(u)) for u in UNIT.findall(heading)
            ):
                options.note(
                    f"{shown(heading)} weighs each job's tardiness and earliness. If it is a mass, "
                    f"pass --column {flag_for(heading, IGNORE)}"
                )

    def _check_units(self, headings: list[str], place: str) -> None:
        """Units that we know are converted. Others must be the same throughout."""
        usual = [heading for heading in headings if not self.is_own(heading)]
        with within(place):
            for heading in usual:
                refuse_rate(heading)
        units = {folded(unit): heading for heading in usual for unit in UNIT.findall(heading)}
        if len(units) > 1 and not all(map(unit_in, units.values())):
            raise InputError(
                f"{' and '.join(map(shown, units.values()))} differ in unit, and only s, min, h "
                "and days are converted; use those, or confirm each with --column HEADING=MEANING",
                place,
            )


def flag_for(heading: str, meaning: str) -> str:
    """The value of `--column` that says so."""
    return shown(f"{heading}={meaning}")


def is_of_a_job(heading: str) -> bool:
    """Whether a column that has no effect tells of the whole job, even if one row has it."""
    return not re.match("comment|note|remark|description", stem(heading))


def as_note(key: str) -> str:
    """The heading under which a column that has no effect is written."""
    return key if Headings({}).meaning(key) == IGNORE else key + _MARKED_NOTE


def _first_as(meaning: str, found: list[str | None], fits: Sequence[object]) -> list[str | None]:
    first = next((at for at, does in enumerate(fits) if does), None)
    return [meaning if at == first else one for at, one in enumerate(found)]
