"""Prints the lowest version of each dependency that the package allows, as pip constraints."""

import re
import tomllib
from pathlib import Path

project = tomllib.loads((Path(__file__).parents[1] / "pyproject.toml").read_text())["project"]
extras = [line for lines in project["optional-dependencies"].values() for line in lines]
floors = (
    re.fullmatch(r"([\w-]+)(?:\[.*\])?>=([\d.]+)(?:,.*)?", line)
    for line in project["dependencies"] + extras
)
print("\n".join(sorted({f"{floor[1]}=={floor[2]}" for floor in floors if floor})))
