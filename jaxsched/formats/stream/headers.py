"""The header `jobs machines`, where a file spreads it over lines, spells it out or lacks it."""

import re
from collections.abc import Iterator, Sequence

from jaxsched.formats.options import ReadOptions, choose_sheet
from jaxsched.formats.stream.number_lines import Line, split
from jaxsched.model.errors import InputError

_ON_TWO_LINES = re.compile(r"^([^\S\n]*\d+)[^\S\n]*(\n\s*+)(\d+)[^\S\n]*$", re.MULTILINE)
_SPELLED_OUT = [
    re.compile(rf"(?:{words})[ \t]*[:=,;\t ][ \t]*(\d{{1,8}})\b", re.IGNORECASE)
    for words in (r"jobs|\bn", r"machines|mchs|\bm")
]
_TITLE_LENGTH = 2000


def begins_on_two_lines(text: str) -> bool:
    """Whether two numbers near the start each have a line to themselves."""
    return bool(_ON_TWO_LINES.search(text, 0, _TITLE_LENGTH))


def restated(text: str) -> list[Line] | None:
    """The lines under one header, if that is on two lines or in words such as `jobs: 20`."""
    first = _ON_TWO_LINES.search(text)
    if first and not re.search(r"^[^\S\n]*\d+[^\S\n]+\d", text[: first.start()], re.MULTILINE):

        def joined(found: re.Match[str]) -> str:
            is_header = found.group(1, 3) == first.group(1, 3)
            return found.expand(r"\1 \3\2") if is_header else found[0]

        return split(_ON_TWO_LINES.sub(joined, text))
    sizes = [found[1] for form in _SPELLED_OUT if (found := form.search(text[:_TITLE_LENGTH]))]
    if len(sizes) < 2:
        return None
    lines = split(text)
    is_given = len(lines[0].words) in (2, 3, 5, 6) and set(lines[0].words[:2]) == set(sizes)
    return None if is_given else [Line(lines[0].number, sizes), *lines]


def one_of_several(lines: list[Line], options: ReadOptions) -> list[Line] | None:
    """The chosen instance, if there are several of one length, each under the same header."""
    starts = [index for index, line in enumerate(lines) if line.words == lines[0].words]
    length, rest = divmod(len(lines), len(starts))
    if len(starts) < 2 or rest or starts != list(range(0, len(lines), length)) or length < 3:
        return None
    blocks = {str(number): lines[at : at + length] for number, at in enumerate(starts, 1)}
    return choose_sheet(blocks, options)


def are_routes(rows: Sequence[Sequence[str]]) -> bool:
    """Whether each row names every machine once, all counting from 0 or all from 1."""
    counts = ({str(first + n) for n in range(len(rows[0]))} for first in (0, 1))
    return len(rows[0]) > 1 and any(all(set(row) == count for row in rows) for count in counts)


def inferred(lines: list[Line], options: ReadOptions) -> tuple[str, list[Line]] | None:
    """The format of a bare matrix, and its lines under the header that its shape implies."""
    body = [line for line in lines if not line.is_caption]
    width = len(body[0].words)
    if width < 3 or len(body) < 2 or any(len(line.words) != width for line in body):
        return None
    # pandas writes the columns' numbers above a matrix.
    has_numbers = body[0].words == list(map(str, range(width)))
    for rows in [body, body[1:]] if has_numbers else [body]:
        for kind, jobs, machines in _job_shops(rows):
            if options.format in (None, kind):
                return kind, [Line(rows[0].number, [str(jobs), str(machines)]), *rows]
    rows = body[has_numbers:]
    if width in lines[0].counts[:2] and width < 7 and not has_numbers:
        return None
    if options.format is None:
        raise InputError(
            "there is no header `jobs machines`. For a flow shop's times, pass --format "
            "taillard-by-job if a line is a job, or --format taillard if it is a machine",
            rows[0].place,
        )
    if not options.format.startswith("taillard"):
        return None
    sizes = [str(len(rows)), str(width)][:: -1 if options.format == "taillard" else 1]
    return options.format, [Line(rows[0].number, sizes), *rows]


def _job_shops(lines: list[Line]) -> Iterator[tuple[str, int, int]]:
    """The formats, with their sizes, in which the machines' numbers form whole routes."""
    rows, half = [line.words for line in lines], len(lines) // 2
    if half and len(rows[0]) % 2 == 0 and are_routes([row[::2] for row in rows]):
        yield "orlib", len(rows), len(rows[0]) // 2
    if half > 1 and len(rows) % 2 == 0 and (are_routes(rows[half:]) or are_routes(rows[:half])):
        yield "matrices", half, len(rows[0])
