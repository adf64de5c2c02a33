"""Which layout a stream of numbers has. The lengths of its lines decide, and errors name it."""

import re
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import partial
from itertools import chain, repeat
from typing import Any, NamedTuple

from jaxsched.formats.numerals import counts_up, is_numeral
from jaxsched.formats.options import Reading, ReadOptions
from jaxsched.formats.stream import (
    assembly,
    distributed,
    fjs,
    fuzzy_fjs,
    headers,
    hybrid,
    orlib,
    taillard,
    vehicles,
    workers,
)
from jaxsched.formats.stream.number_lines import Line, read_matrix, split
from jaxsched.model.errors import InputError
from jaxsched.model.instance import Instance

_JOB_LABEL = re.compile(r"(?:j|job)?[\W_]*0*(\d{1,9})\W*", re.IGNORECASE)


class _Layout(NamedTuple):
    description: str
    reader: Callable[[Sequence[Line], str, ReadOptions], Instance]

    def read(self, lines: Sequence[Line], name: str, options: ReadOptions) -> Instance:
        options.reading.layout = self.description
        return self.reader(lines, name, options)


_FJS = _Layout("fjs, a line of operations and their machines for each job", fjs.read)
_PAIRS = _Layout("a job shop, a line of pairs `machine time` for each job", orlib.read)
_UNEVEN = _Layout(
    "a job shop, with routes of pairs `machine time` of any length", orlib.read_uneven
)
_FLOW = _Layout("a flow shop's matrix of times", taillard.read)
_MATRICES = _Layout("a job shop, a matrix of times and one of machines", taillard.read_job_shop)
_ASSEMBLY = _Layout("an assembly shop, with arcs between operations", assembly.read)
_WORKERS = _Layout("fjs with pairs `worker time` for each machine", workers.read)
_VEHICLES = _Layout("fjs, then the vehicles' travel times", vehicles.read)
_FUZZY = _Layout("fjs with three numbers for each fuzzy time", fuzzy_fjs.read)
_DISTRIBUTED = _Layout("a flow shop, after its number of factories", distributed.read)
_HYBRID = _Layout("a hybrid flow shop, after the machines at each stage", hybrid.read)
_BY_FORMAT = {"fjs": _FJS, "orlib": _PAIRS, "matrices": _MATRICES, "assembly": _ASSEMBLY}
_VARIANTS = {
    "workers": (_WORKERS, workers.resembles),
    "vehicles": (_VEHICLES, vehicles.resembles),
    "fuzzy": (_FUZZY, fuzzy_fjs.resembles),
    "distributed": (_DISTRIBUTED, distributed.resembles),
}


def read(
    text: str, name: str, extension: str, options: ReadOptions, needs_header: bool = False
) -> Instance:
    """The instance in a text of numbers."""
    # Under a header on two lines, the next line of these formats could pass for the header.
    if layout := {"hybrid": _HYBRID, "distributed": _DISTRIBUTED}.get(options.format or ""):
        return layout.read(headers.restated(text) or split(text), name, options)
    plain = partial(_under_any_header, text, name, extension, options, needs_header)
    if not options.format and headers.begins_on_two_lines(text):
        lines = headers.restated(text)
        if lines and hybrid.resembles(lines):
            return _plain_or_else(plain, "hybrid", _HYBRID, lines, name, options)
    return plain()


def _under_any_header(
    text: str, name: str, extension: str, options: ReadOptions, needs_header: bool
) -> Instance:
    """The first line of numbers is the header, if that can be."""
    lines: list[Line] = []
    try:
        lines = split(text)
        return _of_any_variant(lines, name, extension, options)
    except InputError:
        options.reading.forget()
        if not (restated := headers.restated(text)) and not lines:
            raise
        if bare := not restated and not needs_header and headers.inferred(lines, options):
            kind, lines = bare
            shop = _understood(lines, name, extension, replace(options, format=kind))
            sizes = f"{len(shop.jobs)} jobs and {len(shop.machines)} machines"
            options.note(f"there is no header, so the lines are taken to be all of {sizes}")
            return shop
        if chosen := headers.one_of_several(restated or lines, options):
            restated, options = chosen, replace(options, sheet=None)
        if not restated:
            raise
    return _of_any_variant(restated, name, extension, options)


def _of_any_variant(lines: list[Line], name: str, extension: str, options: ReadOptions) -> Instance:
    if options.format in _VARIANTS:
        return _VARIANTS[options.format][0].read(lines, name, options)
    plain = partial(_with_any_setups, lines, name, extension, options)
    for format, (layout, resembles) in () if options.format else _VARIANTS.items():
        if resembles(lines):
            return _plain_or_else(plain, format, layout, lines, name, options)
    return plain()


def _plain_or_else(
    plain: Callable[[], Instance],
    format: str,
    layout: _Layout,
    lines: list[Line],
    name: str,
    options: ReadOptions,
) -> Instance:
    """A variant's file may pass for a `plain` one. If it was always read so, it still is."""
    with suppress(InputError):
        if options.vehicles is None:
            shop = plain()
            with suppress(InputError):
                layout.read(lines, name, replace(options, reading=Reading()))
                usual = "taillard-by-job" if shop.shop == "flow" else "fjs"
                options.note(
                    f"is read as a plain shop, but also fits {layout.description}. Pass --format "
                    f"{format} for that, or --format {usual} to drop this note"
                )
            return shop
    options.reading.forget()
    try:
        return layout.read(lines, name, options)
    except InputError as error:
        raise InputError(f"{error.cause} (read as {layout.description})", error.place) from None


def _with_any_setups(
    lines: list[Line], name: str, extension: str, options: ReadOptions
) -> Instance:
    """Any layout may end in setups from job to job: a matrix for each machine, or one for all."""
    try:
        return _understood(lines, name, extension, options)
    except InputError:
        jobs, machines, *_ = lines[0].counts
        numeric = [line for line in lines if is_numeral(line.words[0])]
        for height in (machines * jobs, jobs) if jobs > 1 and machines else ():
            head, tail = numeric[:-height], numeric[-height:]
            if len(head) > 1 and all(len(line.words) == jobs for line in tail):
                with suppress(InputError):
                    shop = _understood(head, name, extension, options)
                    rows = read_matrix([head[0], *tail], height, jobs, options)
                    return _with_setups(shop, rows, options)
        raise


def _with_setups(shop: Instance, rows: list[Any], options: ReadOptions) -> Instance:
    names, size = [job.name for job in shop.jobs], len(shop.jobs)
    tables = [
        {
            before: {b: time for b, time in zip(names, row, strict=True) if b != before}
            for before, row in zip(names, rows[first : first + size], strict=True)
        }
        for first in range(0, len(rows), size)
    ]
    if any(row[number % size] for number, row in enumerate(rows)):
        options.note("the setups from a job to itself, on the matrices' diagonals, are not read")
    options.reading.layout += ", then setups from job to job"
    jobs: Any = [replace(job, family=job.name) for job in shop.jobs]
    if len(tables) != len(shop.machines):
        return replace(shop, jobs=jobs, family_setup=tables[0])
    pairs = zip(shop.machines, tables, strict=True)
    return replace(shop, jobs=jobs, machines=[replace(m, family_setup=one) for m, one in pairs])


def _understood(lines: list[Line], name: str, extension: str, options: ReadOptions) -> Instance:
    errors: dict[_Layout, InputError] = {}
    readings: dict[_Layout, Instance] = {}
    usual = [_FLOW] if taillard.resembles(lines) else [_FJS, _PAIRS]
    for layout in [_BY_FORMAT.get(options.format, _FLOW)] if options.format else usual:
        try:
            readings[layout] = layout.read(lines, name, options)
        except InputError as error:
            errors[layout] = error
    if len(readings) > 1 and extension != ".fjs":
        raise InputError("reads both as fjs and as orlib; pass --format fjs or --format orlib")
    for layout, instance in readings.items():
        if layout != _FLOW:
            options.reading.layout = layout.description
        return instance
    if options.format == "orlib" and _is_uneven(lines):
        return _UNEVEN.read(lines, name, options)
    if options.format:
        raise next(iter(errors.values()))
    if (bare := _without_job_numbers(lines)) != lines:
        with suppress(InputError):
            return _understood(bare, name, extension, options)
        lines = bare
    if cause := _mix_up(lines, options):
        raise InputError(cause, lines[0].place)
    share, nearest = max(_likenesses(lines, options), key=lambda pair: pair[0])
    if extension == ".fjs" and (share < 1 or nearest in (_FJS, _UNEVEN)):
        raise next(iter(errors.values()))
    if share < 0.5:
        nearest = _PAIRS if isinstance(errors.get(_PAIRS), orlib.RevisitError) else usual[0]
    try:
        if nearest in errors and nearest != _FLOW:
            raise errors[nearest]
        instance = nearest.read(lines, name, options)
        if share < 1:
            raise InputError("the lines do not have the lengths that the header implies")
    except InputError as error:
        cause = f"{error.cause} (read as {nearest.description})"
        is_guess = share < 0.5 and nearest == _FJS
        if is_guess and len(lines[0].words) > 3:
            cause = error.cause
        elif is_guess and lines[2:] and not any(map(fjs.is_job, lines[1:])):
            sizes = "{} jobs and {} machines".format(*lines[0].words)
            cause = f"the lines fit no known layout of {sizes}; {cause}"
        raise InputError(cause, error.place) from None
    return instance


def _without_job_numbers(lines: list[Line]) -> list[Line]:
    """A job's line may begin with its number, or with a label such as `J1` or `Job 1:`."""
    (jobs, machines, *_), body = lines[0].counts, lines[1:]
    rows = [line.words[line.words[0].lower() == "job" :] for line in body]
    labels = [found[1] for row in rows if row[1:] and (found := _JOB_LABEL.fullmatch(row[0]))]
    is_named = not any(is_numeral(line.words[0]) for line in body)
    fits = is_named or {len(row) - 1 for row in rows} in ({machines}, {2 * machines})
    if not len(body) == len(labels) == jobs or jobs < 2 or not counts_up(labels) or not fits:
        return lines
    return [lines[0], *(Line(line.number, row[1:]) for line, row in zip(body, rows, strict=True))]


def _mix_up(lines: list[Line], options: ReadOptions) -> str | None:
    """What is wrong with lines that would fit if two of their numbers changed places."""
    header, body = lines[0], lines[1:]
    if (
        len(header.words) == 2
        and body
        and {len(line.words) for line in body} == {2 * header.counts[1]}
    ):
        are_routes = [headers.are_routes([line.words[at::2] for line in body]) for at in (0, 1)]
        if are_routes == [False, True]:
            return "the pairs are `time machine`, but must be `machine time`"
    swapped = [Line(header.number, [*header.words[1::-1], *header.words[2:]]), *body]
    fitting = [
        {kind for share, kind in _likenesses(one, options) if share == 1}
        for one in (lines, swapped)
    ]
    if not fitting[0] and fitting[1] & {_PAIRS, _MATRICES}:
        return f"there are {header.words[1]} jobs, but the header must give the jobs first"
    return None


def _is_uneven(lines: Sequence[Line]) -> bool:
    header, body = lines[0].counts, orlib.bare_pairs(lines)
    if not body or header != [len(body), header[1]]:
        return False
    if any(not word.isdecimal() or len(word) > 4 for line in body for word in line.words[::2]):
        return False
    return body != lines[1:] or any(len(line.words) != 2 * header[1] for line in body)


def _likenesses(lines: list[Line], options: ReadOptions) -> Iterator[tuple[float, _Layout]]:
    """For each layout, the share of the lines that fit it. Of equal shares the first counts."""
    if len(lines[0].words) > 4 or taillard.resembles(lines):
        lines = taillard.choose_instance(lines, options)
    header, body = lines[0].counts, [line for line in lines[1:] if not line.is_caption]
    jobs, machines = header[:2]

    def share(lengths: Iterator[int], count: int) -> float:
        fitting = sum(
            len(line.words) == length for line, length in zip(body, lengths, strict=False)
        )
        return fitting / max(len(body), count, 1)

    yield share(repeat(machines, 2 * jobs), 2 * jobs), _MATRICES
    yield share(repeat(machines, jobs), jobs), _FLOW
    yield share(repeat(jobs, machines), machines), _FLOW
    if len(header) == 3:
        odd = (len(line.words) | 1 for line in body[machines : machines + jobs])
        yield share(chain(repeat(2, machines), odd), jobs + machines), _ASSEMBLY
    yield sum(map(fjs.is_job, body)) / max(len(body), jobs, 1), _FJS
    if len(header) == 2:
        yield float(_is_uneven(lines)), _UNEVEN
        yield share(repeat(2 * machines, jobs), jobs), _PAIRS
