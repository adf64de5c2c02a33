"""Tables as Markdown and as LaTeX. Users' names stay text in both."""

import math
import re
from collections.abc import Iterator
from itertools import zip_longest
from typing import NamedTuple

_LATEX = {
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    "±": r"$\pm$",
    "†": r"$\dagger$",
    "≈": r"$\approx$",
    "−": "$-$",
    "×": r"$\times$",
    "Δ": r"$\Delta$",
    # After the line break that ends a row, these would be read as its options.
    "[": "{[}",
    "*": "{*}",
    **{sign: f"\\{sign}" for sign in "&%$#_{}"},
}
# An underscore inside a word is no markup.
_MARKDOWN = re.compile(r"[\\`*\[\]>|&$~]|<(?! )|(?<![^\W_])_|_(?![^\W_])")
# What a page of LaTeX's `article` holds in `\footnotesize`: characters, with gaps, and lines.
_PAGE_WIDTH, _COLUMN_GAP, _PAGE_LINES = 78, 1.5, 36
_WIDEST_KEY, _NARROWEST_HEADING = 22, 10

_Column = list[list[str]]
"""The lines of each cell, from the heading down."""


class Bold(str):
    """A cell that stands out."""


class Table(NamedTuple):
    title: str
    note: str
    rows: list[list[str]]
    """The first row is the headings."""
    keys: int = 1
    """How many columns at the left name a row."""
    label: str = ""
    """What LaTeX's label is to spell, if not the title."""
    has_totals: bool = False
    """Whether the last row sums up the others."""


def markdown_text(text: str) -> str:
    escaped = _MARKDOWN.sub(r"\\\g<0>", _one_line(text))
    return f"**{escaped}**" if isinstance(text, Bold) else escaped


def markdown(table: Table) -> str:
    lines = ["| " + " | ".join(map(markdown_text, row)) + " |" for row in table.rows]
    lines.insert(1, "|" + " --- |" * table.keys + " ---: |" * (len(table.rows[0]) - table.keys))
    parts = f"### {markdown_text(table.title)}", markdown_text(table.note), "\n".join(lines)
    return "\n\n".join(filter(None, parts))


def latex(table: Table, suffix: str = "") -> str:
    """The table, for `booktabs`. Its label spells its title and the `suffix` to that.

    If it is too wide, deviations go under their means, and then its columns are dealt out over
    several tables. If it is too long, it is a `longtable`.
    """
    label = "-".join(re.findall("[a-z0-9]+", f"{table.label or table.title}{suffix}".lower()))
    parts = min(_parts(table, is_stacked=False), _parts(table, is_stacked=True), key=len)
    texts = []
    for number, columns in enumerate(parts, 1):
        part = f", part {number} of {len(parts)}" * (len(parts) > 1)
        caption = _latex_text(f"{table.title}{suffix}{part}. {table.note}".strip())
        name = label + f"-part-{number}" * (number > 1)
        texts.append(_environment(table, columns, rf"\caption{{{caption}}}\label{{tab:{name}}}"))
    return "\n\n".join(texts)


def _environment(table: Table, columns: list[_Column], caption: str) -> str:
    head, *rows = (list(_lines(cells)) for cells in zip(*columns, strict=True))
    if table.has_totals:
        rows[-1].insert(0, r"\midrule")
    head, body = [r"\toprule", *head, r"\midrule"], [line for row in rows for line in row]
    alignment = "l" * table.keys + "r" * (len(columns) - table.keys)
    size = r"\footnotesize\setlength{\tabcolsep}{3pt}"
    if len(head) + len(body) <= _PAGE_LINES:
        opening = [r"\begin{table}[htbp]", r"\centering", caption, rf"\smallskip{size}"]
        opening.append(rf"\begin{{tabular}}{{{alignment}}}")
        inside, closing = [*head, *body, r"\bottomrule"], [r"\end{tabular}", r"\end{table}"]
    else:
        opening = [rf"\begingroup{size}\setlength{{\LTcapwidth}}{{\linewidth}}"]
        opening.append(rf"\begin{{longtable}}{{{alignment}}}")
        inside = [rf"{caption} \\", *head, r"\endfirsthead", r"\caption[]{Continued.} \\", *head]
        inside += [r"\endhead", r"\bottomrule", r"\endfoot", *body]
        closing = [r"\end{longtable}", r"\endgroup"]
    return "\n".join([*opening, *(f"  {line}" for line in inside), *closing])


def _lines(cells: tuple[list[str], ...]) -> Iterator[str]:
    """One row's lines. A star keeps them on one page."""
    lines = list(zip_longest(*cells, fillvalue=""))
    gap = "[2pt]" * (len(lines) > 1)
    for number, line in enumerate(lines, 1):
        yield " & ".join(map(_latex_text, line)) + r" \\" + ("*" if number < len(lines) else gap)


def _parts(table: Table, is_stacked: bool) -> list[list[_Column]]:
    """The fewest tables of about equally many columns that fit the page. Each has the keys."""
    columns = []
    for place, (heading, *cells) in enumerate(zip(*table.rows, strict=True)):
        if place < table.keys:
            body = [_wrapped(cell, _WIDEST_KEY) for cell in cells]
        else:
            body = [_stacked(cell) if is_stacked else [cell] for cell in cells]
        columns.append([_wrapped(heading, max(_width(body), _NARROWEST_HEADING)), *body])
    keys, others = columns[: table.keys], columns[table.keys :]
    for count in range(1, len(others) + 1):
        size = math.ceil(len(others) / count)
        parts = [keys + others[first : first + size] for first in range(0, len(others), size)]
        if all(sum(_width(one) + _COLUMN_GAP for one in part) <= _PAGE_WIDTH for part in parts):
            return parts
    return [columns]  # Its keys are too wide, which no parting would mend.


def _width(column: _Column) -> int:
    return max((len(line) for cell in column for line in cell), default=0)


def _stacked(cell: str) -> list[str]:
    """A mean with its mark, and under it the deviation."""
    if not (found := re.fullmatch(r"(\S+) (± \S+)(.*)", cell)):
        return [cell]
    return [type(cell)(found[1] + found[3]), type(cell)(found[2])]


def _wrapped(cell: str, width: int) -> list[str]:
    """Lines that break after a space or an equals sign."""
    lines = [""]
    for word in re.split("(?<=[ =])", _one_line(cell)):
        if lines[-1] and len(lines[-1] + word.rstrip()) > width:
            lines.append("")
        lines[-1] += word
    return [type(cell)(line.rstrip()) for line in lines]


def _latex_text(text: str) -> str:
    escaped = "".join(_LATEX.get(sign, sign) for sign in _one_line(text))
    return rf"\textbf{{{escaped}}}" if isinstance(text, Bold) else escaped


def _one_line(text: str) -> str:
    return "".join(sign if sign.isprintable() else " " for sign in text)
