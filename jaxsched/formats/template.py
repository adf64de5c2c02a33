"""The workbook for a planner to fill in, with a small week in it."""

import os
from datetime import date, datetime, time
from pathlib import Path
from typing import Any

from jaxsched.formats.files import write_atomic
from jaxsched.formats.grid.sheet_writing import xlsx_bytes
from jaxsched.model.errors import InputError
from jaxsched.model.values import file_path

_HELP = [
    [
        "Sheet",
        "What to enter. Replace the example's rows, and empty the sheets that you do not need",
    ],
    [
        "Orders",
        "A row for each order. Columns of your own, such as Customer, show in the work lists",
    ],
    ["", "Weight says how much it matters if the order is late. Batches splits it into equal lots"],
    ["Routings", "A row for each operation of a part. Machine is one machine, or a group of them"],
    ["", "Run is the time for one piece, and Fixed that for the whole order. They add up"],
    ["", "Lead time is a wait after the operation. With no other time, it is work done outside"],
    ["", "A heading gives its unit in brackets: s, min, h or days"],
    ["Machines", "A row for each machine. An operation may use any machine of its group"],
    ["Shifts", "When machines are open each week. A machine without a row is always open"],
    ["Overtime", "Further open hours on one date"],
    ["Breaks", "Times of day come every day. With a Date, it is a repair or a breakdown"],
    ["Holidays", "Whole days on which all machines are closed"],
    ["Changeovers", "The extra setup from one Family of the routings to the next"],
    ["Settings", "start: nothing is planned before it. resumable: work may pause while closed"],
    ["", "whole_days: an order that is due on a date is due at the end of that day"],
    ["", "setups_wait: a setup needs the parts to be there. share_setups: one setup for all lots"],
]
_SHEETS: dict[str, list[list[Any]]] = {
    "Orders": [
        ["Order", "Part", "Quantity", "Due", "Release", "Weight", "Batches", "Customer"],
        ["A-101", "shaft", 80, date(2027, 1, 5), None, None, None, "North"],
        ["A-102", "bracket", 120, date(2027, 1, 8), None, None, None, "West"],
        ["A-103", "gear", 60, date(2027, 1, 7), None, 2, None, "North"],
        ["A-104", "shaft", 150, date(2027, 1, 7), None, None, 2, "South"],
        ["A-105", "gear", 40, date(2027, 1, 5), None, None, None, "West"],
        ["A-106", "bracket", 50, date(2027, 1, 11), date(2027, 1, 5), None, None, "South"],
    ],
    "Routings": [
        [
            "Part",
            "Operation",
            "Machine",
            "Setup (min)",
            "Run (min/piece)",
            "Fixed (min)",
            "Lead time (days)",
            "Family",
        ],
        ["shaft", 10, "Saw", 10, 0.8, None, None, "steel"],
        ["shaft", 20, "turning", 30, 3.5, None, None, "steel"],
        ["shaft", 30, "Mill", 40, 2, None, None, "steel"],
        ["gear", 10, "Saw", 10, 1, None, None, "steel"],
        ["gear", 20, "turning", 30, 4.5, None, None, "steel"],
        ["gear", 30, "Mill", 40, 3, None, None, "steel"],
        ["gear", 40, "Oven", None, None, 240, None, "steel"],
        ["bracket", 10, "Saw", 10, 0.5, None, None, "brass"],
        ["bracket", 20, "Mill", 40, 2.5, None, None, "brass"],
        ["bracket", 30, "plating", None, None, None, 2, "brass"],
        ["bracket", 40, "Bench", None, 0.5, None, None, "brass"],
    ],
    "Machines": [
        ["Machine", "Group"],
        ["Saw", None],
        ["Lathe 1", "turning"],
        ["Lathe 2", "turning"],
        ["Mill", None],
        ["Oven", None],
        ["Bench", None],
    ],
    "Shifts": [
        ["Machine", "Days", "From", "To"],
        ["all", "Mon-Fri", time(6), time(14)],
        ["Mill, Oven", "Mon-Thu", time(14), time(22)],
    ],
    "Overtime": [
        ["Machine", "Date", "From", "To"],
        ["turning", date(2027, 1, 9), time(6), time(12)],
    ],
    "Breaks": [
        ["Machine", "Date", "From", "To", "Reason"],
        ["all", None, time(10), time(10, 30), "meal"],
        ["Lathe 2", date(2027, 1, 7), time(6), time(9), "service"],
    ],
    "Holidays": [["Date", "Name"], [date(2027, 1, 6), "works holiday"]],
    "Changeovers": [["From", "To", "Time (min)"], ["steel", "brass", 20], ["brass", "steel", 15]],
    "Settings": [
        ["Setting", "Value"],
        ["start", datetime(2027, 1, 4, 6)],
        ["time_unit", "minutes"],
        ["objectives", "total_tardiness, makespan"],
        ["resumable", "yes"],
        ["whole_days", "yes"],
        ["setups_wait", "no"],
        ["share_setups", "no"],
    ],
    "Help": _HELP,
}


def save_template(path: str | os.PathLike[str]) -> None:
    """Write a workbook of orders, routings, machines and hours, with an example to replace.

    >>> jaxsched.save_template("week.xlsx")
    >>> len(jaxsched.load("week.xlsx").jobs)
    6
    """
    if Path(file_path(path)).suffix.lower() != ".xlsx":
        raise InputError("the name must end in .xlsx", file=os.fspath(path))
    write_atomic(path, xlsx_bytes(_SHEETS))
