"""Handing a result over: its file, its figures and the printed front.

Whatever fails here, the front is not lost.
"""

import tempfile
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import replace
from pathlib import Path
from typing import Any

import typer

from jaxsched.cli.front_table import print_result
from jaxsched.formats.files import write_atomic, write_or_keep
from jaxsched.formats.result_json import dumps
from jaxsched.model.instance import Instance, Job, Machine, Operation
from jaxsched.model.result import Result, Solution
from jaxsched.report import plot_front, plot_gantt
from jaxsched.report.figures import finish, new_figure

# Writing a large instance takes so long that it would hide what a schedule costs.
_TINY_SHOP = Instance([Machine("M")], [Job("J", [Operation({"M": 1})])])


class Delivery:
    """The files that were asked for. A run rehearses on it, as on any `Afterwards`."""

    def __init__(self, out: Path, front: Path | None, gantt: Path | None) -> None:
        self._out = out
        asked: list[tuple[Path | None, Any]] = [(front, plot_front), (gantt, plot_gantt)]
        self._figures = {path: plot for path, plot in asked if path}
        self._drawn: dict[Path, tuple[tuple[Solution, ...], bytes]] = {}
        """Each figure's last drawing, with the front that it shows."""

    def warm_up(self) -> None:
        """Load Matplotlib and its fonts, which a rehearsal would take for the cost of drawing."""
        for suffix in {path.suffix for path in self._figures}:
            with suppress(OSError), _scratch(suffix) as file:
                finish(new_figure(1, 1), "0", file)

    def rehearse_schedules(self, result: Result) -> None:
        with suppress(OSError), _scratch(".json") as file:
            write_atomic(file, dumps(replace(result, instance=_TINY_SHOP)))

    def rehearse_rest(self, result: Result) -> None:
        dumps(replace(result, front=(), history=()))
        for path, plot in self._figures.items():
            # A fault must not end the search. It shows again once the front is saved.
            with suppress(Exception), _scratch(path.suffix) as file:
                plot(result, path=file)
                self._drawn[path] = result.front, file.read_bytes()

    def deliver(self, result: Result) -> tuple[list[Path], list[OSError]]:
        """Save, print and draw. Gives the files that were written, and why the others were not."""
        saved, errors, text = [], [], dumps(result)
        try:
            write_or_keep(self._out, text)
            saved.append(self._out)
        except OSError as error:
            errors.append(error)
        with suppress(OSError):
            print_result(result)
            if errors and not errors[0].filename2:
                typer.echo(f"no file could be written, so here is the result:\n{text}")
        for path, plot in self._figures.items():
            front, content = self._drawn.get(path, ((), b""))
            try:
                if front == result.front:
                    write_atomic(path, content)
                else:
                    plot(result, path=path)
                saved.append(path)
            except OSError as error:
                errors.append(OSError(error.errno, error.strerror, str(path)))
        return saved, errors


@contextmanager
def _scratch(suffix: str) -> Iterator[Path]:
    with tempfile.TemporaryDirectory(prefix="jaxsched-") as folder:
        yield Path(folder) / f"rehearsal{suffix}"
