"""Work in a thread of its own, which the caller may stop waiting for.

Neither a compilation nor a running program can be cancelled, but the time limit and Ctrl-C
must not wait for them.
"""

from collections.abc import Callable
from concurrent import futures
from typing import Any, TypeVar

from jaxsched.device import threads
from jaxsched.device.spread import Surroundings

T = TypeVar("T")

_SECONDS_BETWEEN_LOOKS = 0.02


def start(function: Callable[..., T], *arguments: Any) -> futures.Future[T]:
    """Call `function` in another thread, with this thread's JAX settings."""
    surroundings = Surroundings.here()

    def work() -> T:
        with surroundings.entered():
            return function(*arguments)

    return threads.submit(work)


def wait(future: futures.Future[T], give_up: Callable[[], object]) -> T | None:
    """The future's result, or None as soon as `give_up` returns true."""
    while not futures.wait([future], _SECONDS_BETWEEN_LOOKS).done:
        if give_up() and not future.done():  # Deciding may have taken long.
            return None
    return future.result()
