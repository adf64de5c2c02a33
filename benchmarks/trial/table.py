"""The docs' table from the file of `make gpu`: python -m benchmarks.trial.table gpu.json"""

import argparse
import json
import sys
from collections import Counter
from pathlib import Path
from typing import Any

from benchmarks.trial.record import FAILED, LEFT_OUT, PASSED, SKIPPED, VERSION

_COLUMNS = {
    "population": ("Population", "{:,}"),
    "evaluate_rate": ("`evaluate`, a second", "{:,.0f}"),
    "nsga2_rate": ("NSGA-II, a second", "{:,.0f}"),
    "compile_seconds": ("Compile, s", "{:.0f}"),
}


def markdown(content: dict[str, Any]) -> str:
    """What ran where, the rates, and every step that did not pass."""
    steps = content["steps"]
    parts = [content["error"], None if content["finished"] else "The trial did not finish."]
    if steps:
        parts += [_heading(content), _rates(steps), _verdict(steps)]
    return "\n\n".join(filter(None, parts))


def _heading(content: dict[str, Any]) -> str:
    machine = content["machine"]
    place = "**No GPU was measured.** The CPU ran the accelerator forms"
    if machine["card"]:
        place = f"{machine['card']}, driver {machine['driver'] or 'unknown'}"
    return (
        f"{place}; {machine['cores']} cores, Python {machine['python']}, JAX {machine['jax']}. "
        f"The {content['form']} form, in {content['seconds']:.0f} s."
    )


def _rates(steps: list[dict[str, Any]]) -> str | None:
    rows = [step["figures"] for step in steps if "runs_on" in (step["figures"] or {})]
    if not rows:
        return None
    rows.sort(key=lambda row: row["population"])
    lines = [["Runs on", *(title for title, _ in _COLUMNS.values())]]
    lines.append(["---"] * len(lines[0]))
    for row in rows:
        cells = [form.format(row[key]) if key in row else "" for key, (_, form) in _COLUMNS.items()]
        lines.append([row["runs_on"], *cells])
    table = "\n".join(f"| {' | '.join(line)} |" for line in lines)
    return f"Chromosomes of a shop of {rows[0]['operations']} operations:\n\n{table}"


def _verdict(steps: list[dict[str, Any]]) -> str:
    counts = Counter(step["status"] for step in steps)
    statuses = [status for status in (PASSED, FAILED, LEFT_OUT, SKIPPED) if counts[status]]
    total = f"Of {len(steps)} steps: {', '.join(f'{counts[s]} {s}' for s in statuses)}."
    others = [f"- {s['name']}: {s['status']}, {s['note']}" for s in steps if s["status"] != PASSED]
    return "\n".join([total, "", *others]).strip()


def main(arguments: list[str] | None = None) -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("file", type=Path)
    file = parser.parse_args(arguments).file
    try:
        content = json.loads(file.read_text(encoding="utf-8"))
        if content["version"] != VERSION:
            sys.exit(f"{file} has version {content['version']}, and this reads {VERSION}")
        print(markdown(content))
    except (OSError, ValueError, KeyError, TypeError) as error:
        sys.exit(f"{file} is not a file of `make gpu`: {error}")


if __name__ == "__main__":
    main()
