"""Threads for work in JAX.

A thread that has used JAX runs C++ destructors as it ends, and aborts the process if Python is
shutting down just then. So these threads never end: between tasks they sleep.
"""

import atexit
import os
import threading
from collections.abc import Callable, Hashable
from concurrent.futures import Future
from itertools import count
from queue import SimpleQueue
from typing import TypeVar

T = TypeVar("T")

_changed = threading.Condition()
_inboxes: dict[Hashable, SimpleQueue] = {}
_unfinished: dict[Hashable, int] = {}


def submit(work: Callable[[], T], thread: str | None = None) -> Future[T]:
    """Call `work` in the thread of that name, after its earlier work, or else in a free one."""
    future: Future[T] = Future()
    with _changed:
        name = thread or next(number for number in count() if not _unfinished.get(number))
        if name not in _inboxes:
            _inboxes[name] = SimpleQueue()
            threading.Thread(None, _serve, f"jaxsched-{name}", (name,), daemon=True).start()
        _unfinished[name] = _unfinished.get(name, 0) + 1
        _inboxes[name].put((work, future))
    return future


def _serve(name: Hashable) -> None:
    while True:
        _do(*_inboxes[name].get())
        with _changed:
            _unfinished[name] -= 1
            _changed.notify_all()


def _do(work: Callable[[], T], future: Future[T]) -> None:
    try:
        future.set_result(work())
    except BaseException as error:
        future.set_exception(error)


@atexit.register
def settle() -> None:
    """Wait for all work. Python would crash if it ended during a compilation."""
    with _changed:
        _changed.wait_for(lambda: not any(_unfinished.values()))


def _forget_threads() -> None:
    _inboxes.clear()
    _unfinished.clear()


if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_forget_threads)
