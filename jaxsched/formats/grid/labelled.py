"""A matrix in a sheet, with or without labels along its top and its side."""

from collections.abc import Sequence
from typing import NamedTuple

from jaxsched.formats.grid.records import DASHES
from jaxsched.formats.grid.sheets import Row, shape, uncovered
from jaxsched.formats.numerals import is_numeral


class Labelled(NamedTuple):
    """`rows` hold the cells alone, all of one length. Missing labels are empty lists."""

    across: list[str]
    down: list[str]
    rows: list[Row]


def labelled(rows: Sequence[Row], like: Labelled | None = None) -> Labelled:
    """The matrix under any titles. One that is `like` another has labels where that has."""
    top = next((n for n, row in enumerate(rows) if sum(map(bool, row.cells)) > 1), 0)
    filled = [at for row in rows[top:] for at, cell in enumerate(row.cells) if cell]
    span = range(min(filled, default=0), max(filled, default=0) + 1)
    body = [Row(row.number, [row.cell(at) for at in span]) for row in rows[top:]]
    if not body:
        return Labelled([], [], [])
    body = uncovered(body)
    corner, *first = body[0].cells
    has_top = not corner or not all(map(_is_value, first))
    has_top |= not _is_value(corner) and all(_is_value(row.cells[0]) for row in body[1:] or body)
    has_side = not all(_is_value(row.cells[0]) for row in body[has_top:])
    has_side |= has_top and bool(first) and shape(corner) != shape(first[0])
    if like:
        has_top, has_side = len(body) > len(like.rows), len(span) > len(like.rows[0].cells)
    return Labelled(
        body[0].cells[has_side:] if has_top else [],
        [row.cells[0] for row in body[has_top:]] if has_side else [],
        [Row(row.number, row.cells[has_side:]) for row in body[has_top:]],
    )


def _is_value(cell: str) -> bool:
    return cell in ("", *DASHES) or is_numeral(cell)
