"""Refusing work in a forked child, where JAX would wait for ever for threads that it has lost."""

import os
import sys
from typing import Any

import jax

_is_forked = jax.make_user_context(False)


def refuse_if_forked() -> None:
    if _is_forked.value:
        raise RuntimeError(
            "this process was forked after JAX had started, and JAX would hang in it. Start "
            'processes with multiprocessing.get_context("spawn"), or use jaxsched.sweep'
        )


def _refuse_to_lower(event: str, *_: Any, **__: Any) -> None:
    if event.endswith("jaxpr_to_mlir_module_duration"):
        refuse_if_forked()


def _note_fork() -> None:
    has_started = getattr(sys.modules.get("jax._src.xla_bridge"), "_backends", None)
    if has_started and not _is_forked.value:
        # The value is in `jit`'s key, so every call is lowered again and meets the listener.
        _is_forked.set_global(True)
        jax.monitoring.register_scalar_listener(_refuse_to_lower)


if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_note_fork)
