"""Printing tables and users' text on any terminal."""

import io
import sys
from collections.abc import Sequence


def printable(text: str) -> str:
    """`text` with its control characters spelt out, so that it cannot steer the terminal."""
    return "".join(letter if letter.isprintable() else repr(letter)[1:-1] for letter in text)


def tolerate_any_encoding() -> None:
    """Escape the letters that the output's encoding lacks, instead of failing on them."""
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")


def aligned(rows: Sequence[Sequence[object]], right: bool = True) -> str:
    """`rows` in columns, flush right or left."""
    cells = [[str(cell) for cell in row] for row in rows]
    widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
    pad = str.rjust if right else str.ljust
    return "\n".join("  ".join(map(pad, row, widths)).rstrip() for row in cells)
