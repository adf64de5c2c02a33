"""The errors that jaxsched raises on purpose."""

import difflib
import importlib
from collections.abc import Iterable, Mapping, Sequence
from types import ModuleType
from typing import Any


class InputError(ValueError):
    """Something the user gave is wrong. The message reads `file: place: cause`."""

    def __init__(self, cause: str, place: str | None = None, file: str | None = None) -> None:
        super().__init__(cause, place, file)
        self.cause, self.place, self.file = cause, place, file

    def __str__(self) -> str:
        return ": ".join(part for part in (self.file, self.place, self.cause) if part)

    def in_file(self, file: object) -> "InputError":
        """The same error, naming `file` unless it names one already."""
        return InputError(self.cause, self.place, self.file or str(file))


class DeadlineError(RuntimeError):
    """A run found no schedule that meets every deadline, and every `Limit` of the user's.

    Attributes:
        late: By job, how far past its deadline the best `schedule` completes it.
        schedule: The schedule with the least total overrun.
        excesses: By limit, how far above it the schedule is.
    """

    def __init__(
        self,
        late: Mapping[str, float],
        schedule: Sequence[Any],
        excesses: Mapping[str, float] | None = None,
    ) -> None:
        super().__init__(late, schedule, excesses)
        self.late, self.schedule, self.excesses = late, schedule, dict(excesses or {})

    def __str__(self) -> str:
        if self.excesses:
            missed = [f"the limit {name!r} by {more:.12g}" for name, more in self.excesses.items()]
            missed += [
                f"the deadline of job {name!r} by {time:.12g}" for name, time in self.late.items()
            ]
            return (
                "no schedule was found that meets every limit. "
                f"The best misses {', '.join(missed[:30])}. "
                "Search for longer, or raise a limit or make it an objective"
            )
        jobs = [f"job {name!r} by {time:.12g}" for name, time in self.late.items()]
        listing = ", ".join(jobs[:30]) + f" and {len(jobs) - 30} more" * (len(jobs) > 30)
        return (
            f"no schedule was found that meets every deadline. The best is late: {listing}. "
            "Search for longer, or move a deadline or make it a due date"
        )


class MissingExtraError(ImportError):
    """An optional dependency is not installed."""


def unknown(kind: str, name: object, known: Iterable[str], place: str | None = None) -> InputError:
    """The error for a name outside `known`, with the nearest known name as a hint."""
    names = list(known)
    close = difflib.get_close_matches(str(name)[:100].lower(), names[:1000], n=1)
    listing = ", ".join(names[:20]) + (", ..." if len(names) > 20 else "")
    hint = f"did you mean {close[0]!r}?" if close else f"choose from {listing}"
    return InputError(f"unknown {kind} {name!r}; {hint}", place)


def import_extra(module: str, extra: str) -> ModuleType:
    """Import an optional dependency, or say which command installs it."""
    try:
        return importlib.import_module(module)
    except ImportError as error:
        package = module.partition(".")[0]
        raise MissingExtraError(
            f"this needs {package}: run `pip install {package}`, "
            f'or `pip install ".[{extra}]"` in a jaxsched checkout'
        ) from error
