"""Parallel machines under prices: three files of one number a line, for times, rates and prices."""

import re
from collections.abc import Callable
from pathlib import Path

from jaxsched.formats.numerals import Numerals
from jaxsched.formats.options import ReadOptions
from jaxsched.formats.text import decode
from jaxsched.model import limits
from jaxsched.model.errors import InputError
from jaxsched.model.instance import Instance, Job, Machine, Operation
from jaxsched.model.limits import check_limit
from jaxsched.model.numbers import Number
from jaxsched.model.parts import Tariff
from jaxsched.model.values import shown, within

_NAME = re.compile(r"(.*data_)([pec])(\d+\b.*)", re.IGNORECASE)
_HOLDS = {"p": "the jobs' times", "e": "the machines' rates", "c": "the prices"}
_START_BYTES = 200


def resembles(path: Path, data: bytes) -> bool:
    """A column of numbers says nothing of itself, so the file's name must."""
    lines = data[:_START_BYTES].splitlines()
    return bool(_NAME.fullmatch(path.name)) and all(len(line.split()) <= 1 for line in lines)


def read(
    path: Path, data: bytes, contents: Callable[[Path], bytes], options: ReadOptions
) -> Instance:
    """The shop of the `data` in Data_p<i>.txt, and of the `contents` of the two files beside it."""
    if not (name := _NAME.fullmatch(path.name)):
        raise InputError(
            "a shop with a tariff is three files: give Data_p<i>.txt, with Data_e<i>.txt and "
            "Data_c<i>.txt beside it"
        )
    case = str.upper if name[2].isupper() else str.lower
    files = {key: path.with_name(name[1] + case(key) + name[3]) for key in _HOLDS}
    if (own := name[2].lower()) != "p":
        raise InputError(f"holds only {_HOLDS[own]} of a shop; give {files['p'].name}")
    columns = {"p": _column(data, options)}
    for key in "ec":
        if not files[key].is_file():
            raise InputError(f"needs {files[key].name} beside it, with {_HOLDS[key]}")
        try:
            columns[key] = _column(contents(files[key]), options)
        except InputError as error:
            raise error.in_file(files[key]) from None
    times, rates, prices = columns.values()
    check_limit(len(times), limits.MAX_JOBS, "jobs")
    check_limit(len(rates), limits.MAX_MACHINES, "machines")
    check_limit(len(times) * len(rates), limits.MAX_VALUES, "jobs × machines")
    machines = [Machine(f"M{number}", power=rate) for number, rate in enumerate(rates, 1)]
    jobs = [
        Job(f"J{number}", [Operation({one.name: time for one in machines})], deadline=len(prices))
        for number, time in enumerate(times, 1)
    ]
    options.reading.layout = f"jobs' times, with {files['e'].name} and {files['c'].name}"
    return Instance(machines, jobs, path.stem, tariff=Tariff(prices))


def _column(data: bytes, options: ReadOptions) -> list[Number]:
    lines = decode(data, options.encoding).split("\n")
    rows = [re.sub(r'#.*|[";]', " ", line).split() for line in lines]
    numerals = Numerals((word for row in rows for word in row), options.decimal, True)
    column: list[Number] = []
    for number, row in enumerate(rows, 1):
        with within(f"line {number}"):
            if len(row) > 1:
                raise InputError(f"expected one number, found {shown(' '.join(row))}")
            column += map(numerals.read, row)
    if not column:
        raise InputError("the file is empty")
    return column
