"""Every name, argument and flag of a release is still there."""

import json
from pathlib import Path
from pkgutil import resolve_name

import pytest
import typer

from jaxsched.cli.app import app
from tests.released import flags, parameters


@pytest.fixture(params=["released-v1.json", "released-v2.json"])
def released(request):
    return json.loads((Path(__file__).parent / "samples" / request.param).read_text())


def takes_the_same_calls(old, new):
    def by_place(names):
        return [name.rstrip("=") for name in names if name[0] not in "*."]

    if any(name.startswith("...") for name in new) and any(n.startswith("**") for n in new):
        return True
    kept = {name.lstrip("*") for name in new}
    needed = {name.lstrip("*") for name in new if name[-1] != "=" and name[:2] not in ("**", "..")}
    return (
        by_place(new)[: len(by_place(old))] == by_place(old)
        and all({name.lstrip("*"), name.lstrip("*") + "="} & kept for name in old)
        and needed <= {name.lstrip("*") for name in old}
    )


@pytest.mark.parametrize("new", ["b a= *c=", "a b *c=", "a b=", "a *b= *c=", "a b= *c= *d"])
def test_a_broken_signature_is_noticed(new):
    assert not takes_the_same_calls(["a", "b=", "*c="], new.split())
    assert takes_the_same_calls(["a", "b=", "*c="], ["a=", "b=", "c=", "*d="])


def test_names_and_arguments(released):
    found = {name: parameters(resolve_name(name)) for name in released if ":" in name}
    assert len(found) > 500
    called = {name: new for name, new in found.items() if released[name]}
    assert [name for name in called if not takes_the_same_calls(released[name], called[name])] == []


def test_commands_and_flags(released):
    now = flags(typer.main.get_command(app))
    commands = [name for name in released if ":" not in name]
    assert len(commands) > 15
    assert [
        (name, flag) for name in commands for flag in released[name] if flag not in now[name]
    ] == []
