"""The instances that have a name: the bundled ones, and the benchmarks that can be fetched."""

import difflib
import hashlib
import os
import tomllib
from dataclasses import dataclass, field
from functools import cache
from pathlib import Path
from typing import Any

from jaxsched.model.errors import InputError

_PACKAGE = Path(__file__).parents[1]
_REGISTRY = Path(__file__).with_name("benchmarks.toml")


@dataclass(frozen=True)
class Benchmark:
    """A public file. `address` is relative to the host, and pinned to a commit."""

    name: str
    collection: str
    address: str
    sha256: str
    notes: dict[str, Any]
    options: dict[str, Any] = field(default_factory=dict)
    """The keywords of `load` that say what the file leaves open."""
    beside: tuple["Benchmark", ...] = ()
    """The instance's further files. Its reader finds them by their names, so all keep those."""
    member: str | None = None
    """Its path in the zip archive at `address`, if it is in one. The checksum is its own."""

    @property
    def path(self) -> Path:
        """Where the file is kept once fetched."""
        file = Path(self.member or self.address)
        name = file.name if self.beside else self.name + file.suffix
        return cache_folder() / self.collection / name

    @property
    def is_fetched(self) -> bool:
        """Whether the file, and any beside it, is there and intact."""
        if not all(file.is_fetched for file in self.beside):
            return False
        path = self.path
        return path.is_file() and hashlib.sha256(path.read_bytes()).hexdigest() == self.sha256


def cache_folder() -> Path:
    """`JAXSCHED_CACHE`, or else the user's cache, with `instances` appended."""
    if folder := os.environ.get("JAXSCHED_CACHE"):
        return Path(folder).expanduser() / "instances"
    import pooch

    return Path(pooch.os_cache("jaxsched")) / "instances"


@cache
def benchmarks() -> dict[str, Benchmark]:
    """Every file that can be fetched, by name."""
    found = {}
    for collection, entry in tomllib.loads(_REGISTRY.read_text(encoding="utf-8")).items():
        for folder in entry["folders"]:
            for name, (file, sha256, *bounds) in folder["files"].items():
                notes = {"source": entry["credit"], "licence": folder["licence"]}
                if bounds:
                    objective = folder.get("objective", "makespan")
                    if len(bounds) > 1:
                        notes[f"lower_bound_{objective}"] = bounds[0]
                    notes[f"best_known_{objective}"] = bounds[-1]
                    notes["bounds_source"] = entry["bounds"]
                member = file if "archive" in folder else None
                address = f"{folder['address']}/{folder.get('archive', file)}"
                beside = tuple(
                    Benchmark(Path(other).stem, collection, f"{folder['address']}/{other}", sha, {})
                    for other, sha in folder.get("beside", {}).get(name, {}).items()
                )
                options = {"shop": entry.get("shop"), **folder.get("options", {})}
                found[name] = Benchmark(
                    name, collection, address, sha256, notes, options, beside, member
                )
    return found


def _bundled_folder() -> Path:
    """Inside the package in a wheel, beside it in a checkout."""
    installed = _PACKAGE / "instances"
    return installed if installed.is_dir() else _PACKAGE.parent / "instances"


def bundled_names() -> tuple[str, ...]:
    """The names of the instances that come with jaxsched.

    >>> "kacem-4x5" in jaxsched.bundled_names()
    True
    """
    return tuple(sorted(path.stem for path in _bundled_folder().glob("*.json")))


def find(source: str) -> tuple[Path, Benchmark | None]:
    """The file that a name stands for, in any letter case, and its entry if it is a benchmark."""
    name = source.lower()
    if (bundled := name.removesuffix(".json")) in bundled_names():
        return _bundled_folder() / f"{bundled}.json", None
    if os.path.isdir(source):
        raise InputError("is a folder, not a file")
    if benchmark := benchmarks().get(name):
        if benchmark.is_fetched:
            return benchmark.path, benchmark
        state = "has a damaged copy" if benchmark.path.exists() else "has not been fetched"
        raise InputError(f"this benchmark {state}; run `jaxsched fetch {benchmark.collection}`")
    names = [*bundled_names(), *benchmarks()]
    close = difflib.get_close_matches(Path(name).stem[:100], names, n=1, cutoff=0.75)
    hint = f"did you mean {close[0]!r}?" if close else "`jaxsched info` lists the names"
    raise InputError(f"no such file, and no instance of that name; {hint}")
