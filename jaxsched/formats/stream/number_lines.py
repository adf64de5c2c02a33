"""Files made of a header line and rows of numbers: what all their layouts share."""

import re
from collections.abc import Callable, Sequence
from contextlib import suppress
from typing import NamedTuple, TypeVar

from jaxsched.formats.numerals import Numerals, is_numeral
from jaxsched.formats.options import ReadOptions, UnknownFormatError
from jaxsched.model import limits, values
from jaxsched.model.errors import InputError
from jaxsched.model.limits import check_limit
from jaxsched.model.numbers import Number

T = TypeVar("T")

OTHER_FORMATS = (
    "a table needs the headings job, machine and time, or job and one for each machine (name "
    "others with --column), and --format overrules detection"
)
_COMMENT = re.compile(r"(#|//|^\s*%).*")
_QUOTED_DECIMAL = re.compile(r'"(\d+),(\d+)"')
_SEPARATORS = str.maketrans(';|"', "   ")
_SEPARATORS_WITH_COMMA = str.maketrans(';|",\0', "    ,")
_MOST_TITLE_LINES = 1000


class _LongLineError(InputError):
    """A line goes on after its record's end."""


class Line(NamedTuple):
    """The words of a line that has any."""

    number: int
    words: list[str]

    @property
    def place(self) -> str:
        return f"line {self.number}"

    @property
    def counts(self) -> list[int]:
        """The words as counts, with 0 for any that could not be one."""
        return [int(word) if word.isdecimal() and len(word) < 9 else 0 for word in self.words]

    @property
    def is_caption(self) -> bool:
        return not any(character.isdigit() for word in self.words for character in word)


def split(text: str) -> list[Line]:
    """The header and the lines after it, without titles, comments and a closing caption."""
    lines: list[Line] = []
    commas, total, titles = False, 0, 0
    for number, raw in enumerate(text.split("\n"), 1):
        line = _COMMENT.sub("", raw, count=1)
        if not lines:
            titles += bool(line.strip())
            if titles > _MOST_TITLE_LINES:
                break
            # The header shows whether commas separate numbers or mark decimals.
            fits = [commas for commas in (False, True) if _is_header(_words(line[:200], commas))]
            if not fits:
                continue
            commas = fits[0]
        if words := _words(line, commas):
            total += len(words)
            check_limit(total, limits.MAX_VALUES, "numbers", f"line {number}")
            lines.append(Line(number, words))
    if not lines:
        cause = f"unknown format: there is no line `jobs machines`; {OTHER_FORMATS}"
        raise UnknownFormatError(cause)
    while lines[-1].is_caption:
        lines.pop()
    return lines


def _words(line: str, commas: bool) -> list[str]:
    if commas:
        line = _QUOTED_DECIMAL.sub("\\1\0\\2", line).translate(_SEPARATORS_WITH_COMMA)
    return line.translate(_SEPARATORS).split(maxsplit=limits.MAX_VALUES)


def _is_header(words: list[str]) -> bool:
    return len(words) >= 2 and all(map(is_numeral, words))


def sizes(header: Line, most_words: int) -> tuple[int, int]:
    """The numbers of jobs and machines that a header declares."""
    if not 2 <= len(header.words) <= most_words:
        cause = f"expected the header `jobs machines`, found {len(header.words)} numbers"
        raise InputError(f"{cause}; {OTHER_FORMATS}", header.place)
    cursor = Cursor([header], Numerals((), None, point_is_usual=True))
    jobs, machines = cursor.count("the number of jobs"), cursor.count("the number of machines")
    check_limit(jobs, limits.MAX_JOBS, "jobs", header.place)
    check_limit(machines, limits.MAX_MACHINES, "machines", header.place)
    return jobs, machines


class Cursor:
    """Hands out the numbers of some lines in order, and knows where it is.

    A record, such as a job, ends where a line ends unless `flowing`.
    """

    def __init__(self, lines: Sequence[Line], numerals: Numerals, flowing: bool = False) -> None:
        self._lines, self._numerals, self._flowing = lines, numerals, flowing
        self._row = self._column = 0
        self._last_row = len(lines) - 1
        self._record = ""
        self.remaining = sum(len(line.words) for line in lines)

    def error(self, cause: str, kind: type[InputError] = InputError) -> InputError:
        """An error at the number taken last."""
        return kind(cause, self._lines[self._row].place + self._record)

    def amount(self, what: str) -> Number:
        return self._take(what, values.amount)

    def whole(self, what: str) -> int:
        return self._take(what, values.whole)

    def count(self, what: str) -> int:
        return self._take(what, values.count)

    def records(self, total: int, noun: str, read: Callable[[], T]) -> list[T]:
        """Call `read` for each of `total` records."""
        one_a_line = len(self._lines) == total and not self._flowing
        records = []
        for index in range(total):
            self._record = f", {noun} {index + 1}"
            if not self.remaining:
                raise self.error(f"the file ends early: {total} were declared, {index} found")
            if one_a_line:
                self._last_row = index
            records.append(read())
            left = self._lines[self._row].words[self._column :][:5] if not self._flowing else []
            if left:
                stray = values.shown(" ".join(left))
                cause = f"stray {stray} after the {noun}'s end; or is a count wrong?"
                raise self.error(cause, _LongLineError)
        self._record = ""
        return records

    def finish(self, hint: str = "") -> None:
        """Refuse whatever has not been taken."""
        if self.remaining:
            stray = self.remaining
            self._advance("")
            raise self.error(f"{stray:,} stray values follow what the header declares{hint}")

    def _advance(self, what: str) -> str:
        if self._column == len(self._lines[self._row].words):
            if self._row == self._last_row:
                ended = "line" if self.remaining else "file"
                raise self.error(f"the {ended} ends early: {what} is missing")
            self._row, self._column = self._row + 1, 0
        self._column += 1
        self.remaining -= 1
        return self._lines[self._row].words[self._column - 1]

    def _take(self, what: str, check: Callable[[Number], T]) -> T:
        word = self._advance(what)
        try:
            return check(self._numerals.read(word))
        except InputError as error:
            raise self.error(f"{what}: {error.cause}") from None


def cursor_over(lines: Sequence[Line], options: ReadOptions, flowing: bool = False) -> Cursor:
    words = (word for line in lines for word in line.words)
    return Cursor(lines, Numerals(words, options.decimal, point_is_usual=True), flowing)


def read_matrix(
    lines: Sequence[Line], height: int, width: int, options: ReadOptions
) -> list[list[Number]]:
    """The matrix that is all there is after the header."""

    def read_rows(cursor: Cursor) -> list[list[Number]]:
        rows = cursor.records(
            height, "row", lambda: [cursor.amount("a time") for _ in range(width)]
        )
        cursor.finish()
        return rows

    return read_body(lines, height, options, read_rows)


def times_by_job(
    lines: Sequence[Line], jobs: int, width: int, options: ReadOptions
) -> Sequence[Sequence[Number]]:
    """A matrix with a line for each job, unless the lines' lengths show a column for each."""
    if jobs != width and [len(line.words) for line in lines[1:]] == [jobs] * width:
        return list(zip(*read_matrix(lines, width, jobs, options), strict=True))
    return read_matrix(lines, jobs, width, options)


def read_body(
    lines: Sequence[Line], records: int, options: ReadOptions, read: Callable[[Cursor], T]
) -> T:
    """Call `read` on the lines after the header, which hold `records` jobs or rows.

    Line ends are what reveals a lost or stray number, so they are ignored only when the lines
    are not one a record and the numbers then add up exactly.
    """
    body = lines[1:]
    if not body:
        raise InputError("the file ends early, after its header", lines[0].place)
    try:
        return read(cursor_over(body, options))
    except _LongLineError:
        if len(body) != records:
            with suppress(InputError):
                return read(cursor_over(body, options, flowing=True))
        raise
