"""When the search must end, so that all that follows it is done within the time limit.

What follows is not guessed from the shop's size. It is rehearsed on a part of the front, and timed.
"""

import math
from collections.abc import Callable
from dataclasses import replace
from typing import Any, Protocol

import numpy as np

from jaxsched.decode.bounds import lower_bounds
from jaxsched.model.result import Result
from jaxsched.run.engine import Engine
from jaxsched.run.finishing import checked_result
from jaxsched.run.homing import homing_seconds
from jaxsched.run.progress import Progress

# The share of the time that passes before the first rehearsal. A run that ends sooner needs none.
_FIRST_SHARE = 0.25
# A rehearsal this short is not worth saving on.
_CHEAP_SECONDS = 0.1
# Of a larger front, one schedule in so many is rehearsed.
_SAMPLING = 4
# However slow the start was, the walkers get this share of the limit, up to so many seconds.
_LEAST_SHARE, _LEAST_SECONDS = 0.1, 1.0


class Afterwards(Protocol):
    """What the caller of a run will do with its result, within the run's time limit."""

    def rehearse_schedules(self, result: Result) -> None:
        """Do the work that grows with the front, and keep nothing."""

    def rehearse_rest(self, result: Result) -> None:
        """Do the work that does not, such as drawing."""


class Deadline:
    """The time limit of the engine's run, made when that has its first population.

    `reserved` gives further seconds to keep free.
    """

    def __init__(
        self,
        engine: Engine,
        clock: Callable[[], float],
        afterwards: Afterwards | None,
        reserved: Callable[[], float],
        is_resumed: bool,
    ) -> None:
        self._engine, self._clock = engine, clock
        self._afterwards, self._reserved = afterwards, reserved
        self.limit = engine.requests[0].budget.seconds or math.inf
        now = clock()
        is_owed = not engine.algorithm.needs_compiling and not is_resumed and self.limit >= 1
        self._earliest = now + min(_LEAST_SHARE * self.limit, _LEAST_SECONDS) * is_owed
        self._due = max(now + _FIRST_SHARE * (self.limit - now), self._earliest)
        self._size = 0
        """The schedules in the last rehearsal."""
        self._one = self._each = self._rest = 0.0
        """The seconds to finish a front of one schedule, each further one, and the rest."""
        self._was_disturbed = False

    def seconds_left(self, progress: Progress) -> float:
        """The time for searching."""
        end = self.limit - self._finishing(progress) - self._reserved()
        if 0 < self.limit < math.inf:
            end -= homing_seconds(progress.request.problem, self.limit)
        return max(end, self._earliest) - self._clock()

    def expire(self) -> None:
        """Leave no more time for searching."""
        self.limit = self._earliest = -math.inf

    def rehearse(self, progress: Progress, is_disturbed: bool = False) -> None:
        """Measure the finishing if that is due. It `is_disturbed` while a chunk is under way."""
        latest, now = progress.history[-1], self._clock()
        is_valid = not progress.request.problem.misses_deadlines(np.array(latest.best))
        if not self._due <= now < self.limit or not is_valid:
            return
        is_first, size = not self._size, latest.front_size
        has_time = self.limit - now > 2 * (self._one + self._rest)
        if is_first or (self._was_disturbed and not is_disturbed and has_time):
            # What is done only once must not count as a cost of every front.
            self._engine.await_schedules()
            lower_bounds(progress.request.problem.unpadded)
            self._one, sample = self._time_saving(progress, 1)
            if self._one < _CHEAP_SECONDS:  # Little as it is, much of it may be a first call's.
                self._one = min(self._one, self._time_saving(progress, 1)[0])
            self._size, self._each, self._was_disturbed = 1, self._one, is_disturbed
            if self.limit - self._clock() < 2 * self._one:
                return  # More rehearsal would take the time that the real thing needs.
            # A small front is rehearsed whole: if time is then up, its figures are already drawn.
            while self._size < (count := self._sample_size(size)):
                sample = self._time_several(progress, count)
                if self._each * size > 2 * _CHEAP_SECONDS:
                    break
            if self._afterwards:
                before = self._clock()
                self._afterwards.rehearse_rest(sample)
                self._rest = self._clock() - before
        elif has_time and not is_disturbed and size - 1 > 2 * _SAMPLING * (self._size - 1):
            self._time_several(progress, self._sample_size(size))

    def _finishing(self, progress: Progress) -> float:
        return self._one + self._each * (progress.history[-1].front_size - 1) + self._rest

    def _sample_size(self, size: int) -> int:
        cheap = size if self._each * size <= 2 * _CHEAP_SECONDS else _CHEAP_SECONDS / self._each
        return min(max(size // _SAMPLING, int(cheap), 3), size)

    def _time_several(self, progress: Progress, count: int) -> Result:
        seconds, sample = self._time_saving(progress, count)
        # Noise in the difference must not make schedules seem free.
        self._each = max((seconds - self._one) / (count - 1), 0.4 * seconds / count)
        self._size = count
        return sample

    def _time_saving(self, progress: Progress, count: int) -> tuple[float, Result]:
        """The seconds to check and save the first `count` schedules, and that result."""
        before, state = self._clock(), progress.run.state
        size: Any = np.int32(count)
        state = state._replace(archive=state.archive._replace(size=size))
        part = replace(progress, run=progress.run._replace(state=state))
        sample = checked_result(part, self._engine.algorithm, self._clock, is_rehearsal=True)
        if self._afterwards:
            self._afterwards.rehearse_schedules(sample)
        return self._clock() - before, sample
