"""Fails unless all fronts that `make demo` left in a folder were searched for, and are right."""

import sys
from pathlib import Path

import jaxsched

FRONTS = {"kb-nsga2.json": "kb-nsga2", "memetic.json": "memetic", "result.json": "auto"}
PICTURES = ("front.png", "gantt.png", "report.html")


def fault_of(result: jaxsched.Result, algorithm: str) -> str | None:
    jaxsched.check_result(result)
    if result.algorithm != algorithm:
        return f"it is by {result.algorithm}, not by {algorithm}"
    if not result.generations:
        return f"no generation ran in {result.seconds} s"
    if result.history[-1].points == result.history[0].points:
        return f"{result.generations} generations left the first front as it was"
    return None


def main(folder: Path) -> None:
    faults = [f"{name} is missing" for name in PICTURES if not (folder / name).exists()]
    for name, algorithm in FRONTS.items():
        if fault := fault_of(jaxsched.load_result(folder / name), algorithm):
            faults.append(f"{name}: {fault}")
    if faults:
        sys.exit("\n".join(faults))
    print("All fronts were searched for, and every schedule is right.")


if __name__ == "__main__":
    main(Path(sys.argv[1]))
