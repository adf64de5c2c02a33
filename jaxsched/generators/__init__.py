"""Seeded random instances. The same arguments give the same one on every platform and Python."""

from jaxsched.generators.papers import (
    add_setups_and_transport,
    cell_shop,
    flexible_shop,
    lot_streaming,
    virtual_cells,
)
from jaxsched.generators.real_shops import add_calendars, add_speeds, factory_week
from jaxsched.generators.shop_variants import add_factories, add_tariff, add_vehicles, add_workers
from jaxsched.generators.uncertain import add_fuzzy_times, add_scenarios

__all__ = [
    "add_calendars",
    "add_factories",
    "add_fuzzy_times",
    "add_scenarios",
    "add_setups_and_transport",
    "add_speeds",
    "add_tariff",
    "add_vehicles",
    "add_workers",
    "cell_shop",
    "factory_week",
    "flexible_shop",
    "lot_streaming",
    "virtual_cells",
]
