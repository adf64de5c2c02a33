"""Telling tables of fronts from result files, for the commands that take both."""

from collections.abc import Iterable, Sequence
from contextlib import suppress
from pathlib import Path

from jaxsched.formats.front_table import SUFFIXES, load_fronts
from jaxsched.model.front import Front
from jaxsched.model.result import Result


def is_table(file: Path) -> bool:
    """A result may have been saved under any name, so a table's suffix is not enough."""
    if file.suffix.lower() not in SUFFIXES:
        return False
    with suppress(OSError), file.open("rb") as content:
        return not content.read(100).lstrip().startswith(b"{")
    return True


def fronts_in(files: Iterable[Path], results: Sequence[Result]) -> list[Front]:
    """The fronts in the tables among `files`, of the first result's instance if there is one."""
    instance = results[0].instance.name if results else None
    tables = filter(is_table, files)
    return [front for file in tables for front in load_fronts(file, instance=instance)]
