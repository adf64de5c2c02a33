"""Saving a run as it goes, and taking it up again."""

import os
import time
import warnings
from dataclasses import replace
from pathlib import Path
from typing import Any

import jax
import numpy as np

from jaxsched.decode.own.records import code_mark
from jaxsched.earlier.settings import corrected, first_settings
from jaxsched.formats.files import check_writable
from jaxsched.formats.result_json import learned_data, read_learned
from jaxsched.model.errors import InputError
from jaxsched.model.result import Snapshot
from jaxsched.model.values import file_path
from jaxsched.run.checkpoint_file import Saved, read_checkpoint, write_checkpoint
from jaxsched.run.engine import Engine
from jaxsched.run.generations import Run
from jaxsched.run.progress import Progress
from jaxsched.run.request import Request, digest, instance_digest, still_gives
from jaxsched.run.stopping import checked_budget
from jaxsched.version import __version__

_SECONDS_BETWEEN_SAVES = 1.0
_MOST_TIME_SAVING = 0.05


class Checkpoint:
    """The checkpoint file of `request`. One that belongs to another run is refused and left alone.

    `request` then has the sizes of its first machine and limits, where the user gave none.
    """

    def __init__(self, path: str | os.PathLike[str], request: Request) -> None:
        if not request.algorithm.keeps_checkpoints:
            name = request.algorithm.name
            raise InputError(f"{name} cannot keep one, since its state is not arrays", "checkpoint")
        check_writable(file_path(path, "checkpoint"), keep="")
        self._path, self.request = Path(path), request
        self._identity = {
            **request.choices(),
            "revision": request.algorithm.revision,
            "instance": instance_digest(request.problem.instance),
            "instance_name": request.problem.instance.name,
            "starts": None if request.starts is None else digest(request.starts),
        }
        if request.problem.instance.now is not None:
            self._identity["setups_from_now"] = True
        if mark := code_mark(request.problem):
            self._identity["variant_code"] = [jax.__version__, mark]
        self._saved: Saved | None = None
        self.saving_seconds = 0.0
        """What the last save took."""
        self._due, self._generation, self._has_warned = 0.0, -1, False
        if self._path.is_file() and self._path.stat().st_size:
            self._saved = read_checkpoint(path)
            if cause := self._difference(self._saved.header):
                raise self._refusal(cause)
            if not still_gives(request.problem, self._saved.front, _front_values(self._saved)):
                what = "variant" if request.problem.variant else "objective"
                raise self._refusal(f"was made when your {what} gave other values")
            if self._saved.header.get("revision", 0) != request.algorithm.revision:
                warnings.warn(f"{path}: {corrected(request.algorithm)}", stacklevel=3)
            self._identity["starts"] = self._saved.header["starts"]
            self.request = _with_sizes(request, self._saved.header["settings"])
        self._identity["settings"] = self.request.algorithm.settings

    @property
    def seconds(self) -> float:
        """The time that the run had used when it was saved."""
        return self._saved.header["history"][-1][2] if self._saved else 0.0

    def resume(self, engine: Engine) -> Progress | None:
        """The saved run, if there is one."""
        if self._saved is None:
            return None
        header, shapes = self._saved.header, engine.shapes()
        history = [
            Snapshot(*counts, tuple(best), tuple(map(tuple, points)))  # type: ignore[call-arg]
            for *counts, best, points in header["history"]
        ]
        for number, learned in enumerate(header.get("learned", ())):
            history[number] = history[number].with_learned(read_learned(learned, "learned"))
        # Earlier releases timed a setup before now, so their values may no longer hold.
        is_stale = "setups_from_now" in self._identity.keys() - header.keys()
        is_stale = is_stale and self.request.problem.flexible.has_setups
        if header["layout"] == _layout(shapes) and not is_stale:
            likes, structure = jax.tree.flatten(shapes)
            run = jax.tree.unflatten(structure, map(_on_device, self._saved.leaves, likes))
        elif engine.algorithm.resumes_from_front or is_stale:
            run = _from_front(engine, self._saved, history[-1])
        else:
            cause = f"holds a state that jaxsched {header['jaxsched']} laid out differently"
            raise self._refusal(f"{cause}, so only its front is of use, as a warm start")
        self._generation = history[-1].generation
        return Progress(self.request, run, history[-1].generation, history[-1].evaluations, history)

    def save(self, progress: Progress, last: bool = False) -> None:
        """Save, unless the last save was too recent. A full disk does not end the run.

        If the `last` save fails, it is kept elsewhere.
        """
        before = time.perf_counter()
        if progress.generation == self._generation or (before < self._due and not last):
            return
        header = {"jaxsched": __version__, **self._identity, "history": progress.history}
        header["layout"] = _layout(progress.run)
        if any(moment.learned for moment in progress.history):
            header["learned"] = [learned_data(moment.learned) for moment in progress.history]
        archive = progress.run.state.archive
        front = jax.tree.map(lambda genes: np.asarray(genes)[: int(archive.size)], archive.members)
        leaves = [_on_host(leaf) for leaf in jax.tree.leaves(progress.run)]
        try:
            write_checkpoint(self._path, Saved(header, front, leaves), must_be_kept=last)
            self._generation = progress.generation
        except OSError as error:
            if last or not self._has_warned:
                warnings.warn(f"{self._path}: not saved: {error.strerror}", stacklevel=1)
            self._has_warned = True
        self.saving_seconds = took = time.perf_counter() - before
        # The first generation is saved too, however soon it comes.
        if progress.generation:
            self._due = before + max(_SECONDS_BETWEEN_SAVES, took / _MOST_TIME_SAVING)

    def _difference(self, saved: dict[str, Any]) -> str | None:
        ours = self._identity
        if saved["instance"] != ours["instance"]:
            return f"is from another instance, or another form of it: {saved['instance_name']!r}"
        # Another JAX traces the same code otherwise, so then only the front's values can tell.
        then, now = (one.get("variant_code", [None, None]) for one in (saved, ours))
        if saved.get("variant") != ours.get("variant") or (then[0] == now[0] and then != now):
            return "was made with another variant, or with other code or data in it"
        keys = [key for key in (*self.request.choices(), "padding") if key != "settings"]
        pairs = {key: (saved.get(key), ours.get(key)) for key in keys}
        if saved["algorithm"] == ours["algorithm"]:
            # A setting that only one side knows came or went with a release.
            shared = saved["settings"].keys() & ours["settings"].keys()
            unset = {*self.request.open_settings, *self.request.budgeted_settings}
            for key in sorted(shared - unset):
                pairs[key] = saved["settings"][key], ours["settings"][key]
            if "revision" not in saved:
                earlier = first_settings(self.request.algorithm).items()
                pairs |= {k: (v, v) for k, v in earlier if saved["settings"].get(k) == v}
        else:
            del pairs["class"]
        if differing := [f"{k} {a!r}, not {b!r}" for k, (a, b) in pairs.items() if a != b]:
            return f"was made with {'; '.join(differing)}"
        if ours["starts"] not in (None, saved["starts"]):
            return "was not made with this warm start"
        done, limit = saved["history"][-1][0], self.request.budget.generations
        if limit is not None and done > limit:
            return f"is at generation {done}, past the limit of {limit}"
        return None

    def _refusal(self, cause: str) -> InputError:
        advice = "to start afresh, remove it or name another file"
        return InputError(f"this checkpoint {cause}; {advice}", file=str(self._path))


def _with_sizes(request: Request, saved: dict[str, Any]) -> Request:
    # Without a `bred_size`, the walkers and moves are those of an earlier kind of search.
    names = {"archive_size", *(["population_size", "moves"] if "bred_size" in saved else [])}
    names = names.intersection(request.open_settings).union(request.budgeted_settings)
    if not names:
        return request
    algorithm = request.algorithm.replace(**{name: saved[name] for name in names})
    budget = checked_budget(request.limits, algorithm.budget(request.problem))
    return replace(request, algorithm=algorithm, budget=budget)


def _from_front(engine: Engine, saved: Saved, last: Snapshot) -> Run:
    """A new run from the saved front, with the saved counts."""
    run = engine.begin(saved.front)
    generation, evaluations = np.array([last.generation, last.evaluations]).astype(np.int32)
    state = run.state._replace(generation=generation, evaluations=evaluations)
    return run._replace(state=state, stale=saved.leaves[-1])  # type: ignore[arg-type]


def _front_values(saved: Saved) -> Any:
    """The values [P, K] of the saved front, or NaN if the state has none where they should be."""
    pairs = zip(saved.header["layout"], saved.leaves, strict=True)
    found = (leaf for name, leaf in pairs if name.startswith(".state.archive.values "))
    return next(found, np.full((1, 1), np.nan))[: saved.front.size]


def _layout(run: Run) -> list[str]:
    return [
        f"{jax.tree_util.keystr(path)} {leaf.dtype}{list(leaf.shape)}"
        for path, leaf in jax.tree.leaves_with_path(run)
    ]


def _is_key(leaf: Any) -> bool:
    return jax.dtypes.issubdtype(leaf.dtype, jax.dtypes.prng_key)


def _on_host(leaf: Any) -> np.ndarray:
    return np.asarray(jax.random.key_data(leaf) if _is_key(leaf) else leaf)


def _on_device(leaf: np.ndarray, like: Any) -> Any:
    if _is_key(like):
        return jax.random.wrap_key_data(jax.device_put(leaf), dtype=like.dtype)
    # NumPy stores types that it lacks, such as bfloat16, as plain bytes.
    return jax.device_put(leaf.view(like.dtype))
