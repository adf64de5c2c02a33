"""Modules of earlier releases that have moved, so that their names stay importable from there."""

import sys
from collections.abc import Callable
from importlib import import_module
from importlib.machinery import ModuleSpec
from types import ModuleType
from typing import Any

_PACKAGE = __name__.partition(".")[0]


def _each(names: str, old: str, new: str) -> dict[str, str]:
    return {f"{old}.{name}": new.format(name) for name in names.split()}


_HOMES = {
    **_each("checker clock feasibility reference rules timeline", "model", "check.{}"),
    **_each("cluster conduct folder grid local plan spec table", "run.sweeps", "sweeps.{}"),
    **_each("cases plots significance typesetting writing", "report.summary", "sweeps.summary.{}"),
    **_each(
        "climbing directions dispatching insert_swap insertion insertion_starts linked load_starts "
        "machine_genes machine_memory niching order_model permuting positional_crossover "
        "relaxation replacement small_mutations",
        "operators",
        "operators",
    ),
    **_each("cell_csv sheet_writing sheets table workbook", "formats", "formats.grid.{}"),
    **_each("table_columns table_writer", "formats", "formats.grid.{}"),
    **_each("fjs number_lines orlib taillard", "formats", "formats.stream.{}"),
    "report.choice": "model.choice",
    **_each("generators factories", "model", "generators"),
    "run.bench": "bench.measuring",
    "cli.cache": "device.cache",
    "run.sweeps": "sweeps",
    "report.summary": "sweeps.summary",
    "report.sweeping": "sweeps.sweeping",
}


def names_of(home: str, *only: str) -> Callable[[str], Any]:
    """A module's `__getattr__` that gives the names of the module `home`, or `only` some."""

    def find(name: str) -> Any:
        if (name.startswith("__") and name != "__all__") or (only and name not in only):
            raise AttributeError(name)
        return getattr(import_module(f"{_PACKAGE}.{home}"), name)

    return find


class _Forwarder:
    """Answers an import of a moved module with one that hands every name on."""

    def find_spec(self, name: str, *_: Any) -> ModuleSpec | None:
        package, _dot, rest = name.partition(".")
        if package != _PACKAGE or rest not in _HOMES:
            return None
        return ModuleSpec(name, self, is_package=True)  # type: ignore[arg-type]

    def create_module(self, spec: ModuleSpec) -> None:
        return None

    def exec_module(self, module: ModuleType) -> None:
        vars(module)["__getattr__"] = names_of(_HOMES[module.__name__.partition(".")[2]])


def install() -> None:
    """Be asked last, so that no other import is touched."""
    sys.meta_path.append(_Forwarder())  # type: ignore[arg-type]
