"""Which job and operation a row belongs to, where no heading says so."""

import re
from collections import Counter
from collections.abc import Sequence

from jaxsched.formats.grid.advice import unknown_headings
from jaxsched.formats.grid.records import TOTAL, Record, fill_jobs_down, records_of
from jaxsched.formats.grid.sheets import Sheet
from jaxsched.formats.options import ReadOptions, listing
from jaxsched.model.errors import InputError
from jaxsched.model.values import shown

_INDICES = re.compile(r"\D+(\d{1,9})(?:\D+(\d{1,9}))?\D*", re.ASCII)


def labelled_records(
    sheet: Sheet,
    positions: dict[str, int],
    others: dict[int, str],
    used: list[int],
    options: ReadOptions,
) -> list[Record]:
    """A record for each row. Without a column job, the labels before the `used` ones serve."""
    header, has_jobs = sheet.rows[0], "job" in positions
    labels = [at for at in range(min(used)) if at in others or not header.cell(at)]
    labels = [at for at in labels if any(row.cell(at) for row in sheet.rows[1:3])]
    if not has_jobs and labels:
        positions = positions | {"job": labels[0]}
    left = sorted(others.keys() - {*used, positions.get("job")})
    if strange := {at: others[at] for at in left if not TOTAL.fullmatch(others[at])}:
        jobs = [row.cell(positions.get("job", 0)) for row in sheet.rows[1:]]
        has_steps = "operation" not in positions and (len(set(jobs)) < len(jobs) or "" in jobs)
        steps = others[left[0]] if has_steps and left[0] < min(used) else None
        raise InputError(
            unknown_headings(sheet, strange, ["operation"], steps), sheet.place(header)
        )
    if left:
        options.note(f"the column {listing(others[at] for at in left)} is a total, and is skipped")
    records = records_of(sheet, positions, options, used)
    keys = [column for column in ("job", "operation") if column in positions]
    if not has_jobs and len(keys) == 1 and split_labels(records, keys[0], options):
        return records
    if "job" in positions:
        fill_jobs_down(records, options)
        return records
    if keys:
        options.note("there is no column job, so each row is a job of one operation")
    for number, record in enumerate(records, 1):
        record.cells["job"] = f"J{number}"
    return records


def split_labels(records: list[Record], column: str, options: ReadOptions) -> bool:
    """Give the records their jobs, if labels such as O11, O12, O21 in `column` show them."""
    labels = list(dict.fromkeys(cells.get(column, "") for _, cells in records))
    found = [match for label in labels if (match := _INDICES.fullmatch(label[:100]))]
    if len(found) < len(labels):
        return False
    digits = ["".join(match.groups("")) for match in found]
    is_count = [int(one) - n for n, one in enumerate(digits)] == [int(digits[0])] * len(digits)
    readings = (_jobs_of(digits, first, width) for width in (2, 1) for first in (1, 0))
    jobs = next(filter(None, readings), [])
    if len(set(jobs)) == len(jobs) or (is_count and column == "job" and labels[0][0] not in "Oo"):
        return False
    places, counts = {}, Counter[str]()
    for label, job in zip(labels, jobs, strict=True):
        counts[job] += 1
        places[label] = {"job": f"J{int(job)}", "operation": str(counts[job])}
    for _, cells in records:
        cells |= places[cells[column]]
    options.note(
        f"labels such as {shown(labels[1])} are read as a job's number and its operation's. If "
        "they are jobs, give their column the heading job"
    )
    return True


def _jobs_of(labels: Sequence[str], first: int, width: int) -> list[str]:
    """Each label's job, if all end in steps of `width` digits that count from `first`."""
    jobs: list[str] = []
    step, start = first, str(first).zfill(width)
    for label in labels:
        step += 1
        if jobs and label == jobs[-1] + str(step).zfill(width):
            jobs.append(jobs[-1])
        elif label.endswith(start) and label != start:
            jobs.append(label.removesuffix(start))
            step = first
        else:
            return []
    return jobs
