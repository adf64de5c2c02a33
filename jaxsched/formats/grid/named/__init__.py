"""A module for each named sheet, with its `SHEET`. It is found by being here."""

import importlib
import pkgutil
from functools import cache

from jaxsched.formats.grid.side import NamedSheet


@cache
def named_sheets() -> dict[str, NamedSheet]:
    """By title."""
    names = sorted(module.name for module in pkgutil.iter_modules(__path__))
    sheets = [importlib.import_module(f"{__name__}.{name}").SHEET for name in names]
    return {sheet.title: sheet for sheet in sheets}
