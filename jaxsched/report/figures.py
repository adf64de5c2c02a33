"""What all figures share: making one without pyplot, labelling it safely, and saving it."""

import io
import os
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from textwrap import wrap
from typing import TYPE_CHECKING, Any

from jaxsched.formats.files import write_atomic
from jaxsched.model.errors import InputError, import_extra
from jaxsched.model.instance import Instance
from jaxsched.model.objectives import DEFINITIONS, with_unit
from jaxsched.model.result import Result
from jaxsched.model.values import expect, file_path, items, positive

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

FilePath = str | os.PathLike[str]
Results = Result | Sequence[Result] | Mapping[str, Result]
"""One result, several, or several by the label that each should carry."""

Canvas = Any
"""A figure of ours, or the axes that a user gave."""

LONGEST_TITLE = 120
FONT_SIZE = 8
INK = "#222222"
# Okabe and Ito's colours, which colour-blind readers can tell apart, each with its own marker.
_COLOURS = ("#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#000000")
_MARKERS = "os^DvP"
# No dates, so that the same result gives the same file.
_METADATA: dict[str, dict[str, Any]] = {
    "png": {},
    "svg": {"Date": None},
    "pdf": {"CreationDate": None},
}


def figure_format(path: FilePath) -> str:
    """The format that `path` asks for. Call it before long work: it also finds Matplotlib."""
    kind = Path(file_path(path)).suffix.lower().lstrip(".")
    if kind not in _METADATA:
        raise InputError("a figure's name must end in .png, .svg or .pdf", file=str(path))
    import_extra("matplotlib", "plot")
    return kind


def new_figure(width: float, height: float, size: Any = None) -> "Figure":
    """An empty figure of that size in inches, unless the user gave a `size`."""
    if size is not None:
        if len(inches := items(size, "size")) != 2:
            raise InputError("expected a width and a height in inches", "size")
        width, height = (positive(length, "size") for length in inches)
    module = import_extra("matplotlib.figure", "plot")
    return module.Figure(figsize=(width, height), layout="constrained")


def given_axes(ax: Any, size: Any) -> "Axes":
    """A user's axes, which bring their own size."""
    if size is not None:
        raise InputError("cannot be given with ax, whose figure has a size already", "size")
    return expect(ax, import_extra("matplotlib.axes", "plot").Axes, "ax")


def finish(canvas: Canvas, title: str, path: FilePath | None, note: str = "") -> "Figure":
    """Add the title and a `note` under it, keep all text literal, and save if there is a `path`."""
    from matplotlib import rc_context
    from matplotlib.text import Text

    figure = canvas.get_figure(root=True)
    if title:
        lines = [caption(expect(title, str, "title"), LONGEST_TITLE), *wrap(caption(note, 400), 95)]
        set_title = canvas.suptitle if canvas is figure else canvas.set_title
        set_title("\n".join(lines), fontsize=FONT_SIZE + 2 * (not note))
    for text in canvas.findobj(Text):
        text.set(parse_math=False, usetex=False)
    if path is not None:
        kind, content = figure_format(path), io.BytesIO()
        # Journals refuse Type 3 fonts, and text that stays text can be edited.
        with rc_context({"pdf.fonttype": 42, "svg.fonttype": "none", "svg.hashsalt": "jaxsched"}):
            figure.savefig(content, format=kind, dpi=200, metadata=_METADATA[kind])
        write_atomic(path, content.getvalue())
    return figure


def caption(name: str, length: int = 28) -> str:
    """A user's name on one line, short enough to leave room for the picture."""
    line = "".join(character if character.isprintable() else " " for character in name)
    half = length // 2
    return line if len(line) <= length else f"{line[:half]}…{line[1 - half :]}"


def axis_label(objective: str, shops: Iterable[Instance] = ()) -> str:
    """With the unit, if all `shops` have the same."""
    if len(headings := {with_unit(shop, objective) for shop in shops}) == 1:
        objective = headings.pop()
    is_ours = objective.partition(" (")[0] in DEFINITIONS  # It may be followed by its unit.
    return (
        objective.replace("cvar_", "CVaR of ").replace("_", " ") if is_ours else caption(objective)
    )


def tidy(axes: "Axes", x_label: str = "", y_label: str = "") -> None:
    """Labels, a light grid and no box."""
    axes.set_xlabel(x_label, fontsize=FONT_SIZE + 1)
    axes.set_ylabel(y_label, fontsize=FONT_SIZE + 1)
    axes.ticklabel_format(useOffset=False, useMathText=False, scilimits=(-5, 7))
    axes.tick_params(labelsize=FONT_SIZE)
    axes.spines[["top", "right"]].set_visible(False)
    axes.grid(color="#e6e6e6", linewidth=0.5)
    axes.set_axisbelow(True)


def add_legend(canvas: Canvas, items: Sequence[tuple[Any, str]]) -> None:
    """A legend of (handle, label) below the canvas, in as many columns as fit."""
    if not items:
        return
    labels = [caption(label, 40) for _, label in items]
    column_width = 0.45 + 0.068 * max(map(len, labels))
    figure, place = canvas.get_figure(root=True), dict[str, Any](loc="outside lower center")
    if canvas is not figure:
        place = {"loc": "upper center", "bbox_to_anchor": (0.5, 0), "borderaxespad": 4.5}
    legend = canvas.legend(
        [handle for handle, _ in items],
        ["-"] * len(items),
        **place,
        ncols=max(1, min(len(items), int(canvas.bbox.width / figure.dpi / column_width))),
        fontsize=FONT_SIZE,
        frameon=False,
        handlelength=1.4,
        columnspacing=1.2,
    )
    # Set afterwards, because Matplotlib may hide a label that starts with an underscore.
    for text, label in zip(legend.get_texts(), labels, strict=True):
        text.set_text(label)


def series_style(number: int) -> tuple[str, str]:
    """The colour and marker of the `number`th result in a figure."""
    return _COLOURS[number % len(_COLOURS)], _MARKERS[number % len(_MARKERS)]


def labelled(results: Results, verb: str = "draw") -> dict[str, Result]:
    """Results by distinct labels: the algorithm, then the seed, then a number, as needed."""
    if isinstance(results, Mapping) and results:
        return {str(key): expect(one, Result, f"results[{key!r}]") for key, one in results.items()}
    is_one = isinstance(results, str) or not isinstance(results, Iterable)
    results = [expect(one, Result, "results") for one in ([results] if is_one else results)]  # type: ignore[union-attr]
    if not results:
        raise InputError(f"there is no result to {verb}")
    labels = [result.algorithm for result in results]
    if len(set(labels)) < len(labels):
        labels = [f"{result.algorithm}, seed {result.seed}" for result in results]
    if len(set(labels)) < len(labels):
        labels = [f"{number}: {label}" for number, label in enumerate(labels, 1)]
    return dict(zip(labels, results, strict=True))


def shared_title(results: Mapping[str, Result]) -> str:
    return ", ".join(dict.fromkeys(result.instance.name for result in results.values()))
