"""The package's public surface as data. `python -m tests.released` prints it for a release."""

import dataclasses
import inspect
import json
from importlib import import_module
from pathlib import Path

import typer

import jaxsched
from jaxsched.algorithms import Algorithm
from jaxsched.cli.app import app

ROOT = Path(jaxsched.__file__).parent


def parameters(function):
    """Each parameter's name, with `*` before a keyword-only one and `=` after an optional one."""
    try:
        found = inspect.signature(function).parameters.values()
    except (TypeError, ValueError):
        return []
    # A kernel shows the parameter `serial`, which no caller gives.
    marks = {inspect.Parameter.KEYWORD_ONLY: "*", inspect.Parameter.VAR_KEYWORD: "**"}
    marks[inspect.Parameter.VAR_POSITIONAL] = "..."
    return [
        marks.get(p.kind, "") + p.name + "=" * (p.default is not p.empty)
        for p in found
        if p.name != "serial"
    ]


def members(kind):
    """A class's public attributes. Of an algorithm, only those of the base class are public."""
    names = {name for name in dir(kind) if not name.startswith("_")}
    if issubclass(kind, Algorithm):
        names = {*names.intersection(dir(Algorithm)), *(f.name for f in dataclasses.fields(kind))}
    builtin = next(base for base in kind.__mro__ if not base.__module__.startswith("jaxsched"))
    return sorted(names - set(dir(builtin)))


def flags(command, path="jaxsched"):
    found = {
        path: sorted(o for p in command.params for o in [*p.opts, *p.secondary_opts] if "-" in o[0])
    }
    for name, inner in getattr(command, "commands", {}).items():
        found |= flags(inner, f"{path} {name}")
    return found


def surface():
    names = {}
    for file in sorted(ROOT.rglob("*.py")):
        if "__all__ = " in file.read_text(encoding="utf-8"):
            parts = file.relative_to(ROOT.parent).with_suffix("").parts
            module = import_module(".".join(parts).removesuffix(".__init__"))
            for name in module.__all__:
                value = getattr(module, name)
                names[f"{module.__name__}:{name}"] = parameters(value)
                if inspect.isfunction(value) or inspect.isclass(value):
                    # Pickles know a function or a class by the module that defines it.
                    names[f"{value.__module__}:{name}"] = parameters(value)
                for member in members(value) if inspect.isclass(value) else ():
                    found = getattr(value, member)
                    is_method = inspect.isroutine(found) and member not in getattr(
                        value, "__dataclass_fields__", ()
                    )
                    names[f"{value.__module__}:{name}.{member}"] = (
                        parameters(found) if is_method else []
                    )
    return names | flags(typer.main.get_command(app))


if __name__ == "__main__":
    lines = [f"{json.dumps(name)}: {json.dumps(value)}" for name, value in surface().items()]
    print("{\n" + ",\n".join(lines) + "\n}")
