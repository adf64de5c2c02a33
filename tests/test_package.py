"""The package as a whole: what importing it does, which way imports go, and what it exports."""

import ast
import graphlib
import importlib
import inspect
import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]
SOURCES = {
    ".".join(path.relative_to(ROOT).with_suffix("").parts).removesuffix(".__init__"): path
    for path in sorted((ROOT / "jaxsched").rglob("*.py"))
    if path.stem != "__main__"
}
EXPORTING = [name for name, path in SOURCES.items() if b"__all__ = " in path.read_bytes()]
LAYERS = """version earlier.modules cores model generators check formats search device decode pareto
    operators algorithms earlier run bench pymoo report sweeps cli""".split()  # noqa: SIM905

WITHOUT_JAX = """
import sys
import jaxsched
from jaxsched.cli import main

assert "jax" not in sys.modules, "import"
for arguments in (
    ["--help"], ["--version"], ["solve", "--help"], ["info", "cell-4x6"],
    ["convert", "cell-4x6", "shop.json"], ["check", sys.argv[1]],
):
    try:
        main(arguments)
    except SystemExit as stop:
        assert not stop.code, arguments
    assert "jax" not in sys.modules, arguments
"""

EVERY_MODULE = """
import importlib, os, sys
import jax
from jax._src import xla_bridge

settings, variables = dict(jax.config.values), dict(os.environ)
for name in sys.argv[1:]:
    importlib.import_module(name)
    # No array can be made without starting a backend.
    assert not xla_bridge.backends_are_initialized(), f"{name} makes an array"
    assert {key: jax.config.values[key] for key in settings} == settings, f"{name} sets up JAX"
    changed = {key for key, _ in set(os.environ.items()) ^ set(variables.items())}
    assert not [key for key in changed if key.startswith(("JAX", "XLA"))], (name, changed)
    assert not {"matplotlib", "openpyxl", "ray"} & set(sys.modules), f"{name} loads an extra"
"""


def run_python(code, *arguments, folder):
    command = [sys.executable, "-c", code, *map(str, arguments)]
    done = subprocess.run(command, cwd=folder, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr


def imported_by(path):
    """The full name of everything that a file imports, inside functions too."""
    for node in ast.walk(ast.parse(path.read_bytes())):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            assert node.level == 0, f"{path} has a relative import"
            yield from (f"{node.module}.{alias.name}" for alias in node.names)


def layer(name):
    """A name taken from the top of the package counts as above every folder."""
    inside = (f"{name}.".startswith(f"jaxsched.{folder}.") for folder in LAYERS)
    return next((number for number, is_inside in enumerate(inside) if is_inside), len(LAYERS))


def test_light_commands_do_not_load_jax(tmp_path):
    run_python(WITHOUT_JAX, ROOT / "tests/samples/result-v1.json", folder=tmp_path)
    assert (tmp_path / "shop.json").exists()


def test_importing_makes_no_array_and_changes_no_setting(tmp_path):
    run_python(EVERY_MODULE, *SOURCES, folder=tmp_path)


def test_imports_go_one_way():
    assert [name for name in SOURCES if layer(name) == len(LAYERS)] == ["jaxsched"]
    imports = {(name, other) for name, path in SOURCES.items() for other in imported_by(path)}
    ours = {pair for pair in imports if pair[1].split(".")[0] == "jaxsched"}
    assert {(name, other) for name, other in ours if layer(other) > layer(name)} == set()
    with_jax = {name for name, other in imports if other.split(".")[0] in ("jax", "optax")}
    assert min(map(layer, with_jax)) == LAYERS.index("device")
    with_numba = {name for name, other in imports if other.split(".")[0] == "numba"}
    assert {*map(layer, with_numba)} == {LAYERS.index("search")}


@pytest.mark.parametrize("name", EXPORTING)
def test_exported_names_exist_and_are_documented(name):
    module = importlib.import_module(name)
    assert [export for export in module.__all__ if not hasattr(module, export)] == []
    exported = {export: getattr(module, export) for export in module.__all__}
    assert [key for key, value in exported.items() if callable(value) and not value.__doc__] == []


@pytest.mark.parametrize("name", EXPORTING)
def test_exported_functions_have_an_example(name):
    module = importlib.import_module(name)
    exported = {export: getattr(module, export) for export in module.__all__ if export != "main"}
    functions = {key: value for key, value in exported.items() if inspect.isfunction(value)}
    assert [key for key, value in functions.items() if ">>> " not in (value.__doc__ or "")] == []


def test_no_modules_import_each_other_in_a_circle():
    def module_of(name):
        return name if name in SOURCES else name.rpartition(".")[0]

    graph = {
        name: {*map(module_of, imported_by(path))} & {*SOURCES} for name, path in SOURCES.items()
    }
    assert len([*graphlib.TopologicalSorter(graph).static_order()]) == len(SOURCES)
