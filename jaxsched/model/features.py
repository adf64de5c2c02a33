"""What a shop uses, so that each solver, move and writer can say what it supports.

A feature is a field of an instance's parts that does not have its default. So a new field is a new
feature, and whatever lists the ones that it knows refuses it by name.
"""

from collections.abc import Iterable, Sequence
from dataclasses import MISSING, fields
from typing import Any

from jaxsched.model.errors import InputError
from jaxsched.model.parts import Parts

BASIC = frozenset(
    {
        *("machines", "jobs", "operations", "times", "name", "notes", "objectives"),
        *("start", "time_unit", "release", "due", "weight", "quantity", "batches", "sublots"),
        *("family", "family_setup", "setups", "waive_setups", "past_setups", "resumable"),
        *("cell", "transport", "cell_transport", "distance"),
        *("rates", "power", "idle_power", "cost_rate"),
    }
)
"""The fields that everything which takes the kind of shop supports. They count as no feature."""
REAL_SHOP = frozenset(
    {
        *("after", "lag", "shifts", "breaks", "overtime", "deadline", "plan", "now"),
        *("setups_wait", "share_setups"),
    }
)
VARIANTS = frozenset({"resources", "uses", "vehicles", "factory", "tariff", "waiting"})
LINES = frozenset({"buffers", "factories", "speeds"})
"""The variants of a flow shop."""
SCENARIOS = frozenset({"scenarios", "scenario_times", "fuzzy_maximum"})


def features_of(shop: Parts) -> frozenset[str]:
    """The names of the fields that `shop` uses, beyond the `BASIC` ones."""
    operations = [step for job in shop.flexible_jobs for step in job.operations]
    found: set[str] = set()
    for parts in ([shop], shop.machines, shop.jobs, operations):
        found |= _in_use(parts)
    if any(mode.uses for step in operations for mode in step.modes):
        found.add("uses")
    return frozenset(found | {"waiting"} if shop.may_wait else found - {"waiting"})


def require_support(features: Iterable[str], supported: Iterable[str], who: str, hint: str) -> None:
    """Raise `InputError` for the `features` that are not among the `supported` ones."""
    if lacking := sorted(set(features) - set(supported)):
        raise InputError(f"{who} does not support {', '.join(lacking)}; {hint}")


def _in_use(parts: Sequence[Any]) -> set[str]:
    found = set()
    for field in fields(parts[0]) if parts else ():
        if field.name not in BASIC:
            default = field.default if field.default_factory is MISSING else field.default_factory()
            if any(getattr(part, field.name) != default for part in parts):
                found.add(field.name)
    return found
