"""Steps for the trial's supervisor that load no JAX. `MADE_UP` is a folder to leave marks in."""

import os
import signal
import time
from pathlib import Path

from benchmarks.trial.worker import Skip

RESERVING = "XLA_PYTHON_CLIENT_PREALLOCATE"


def mark(name):
    return Path(os.environ["MADE_UP"], name)


def machine():
    if mark("broken").exists():
        raise ImportError("no JAX")
    card = None if mark("no card").exists() else "a made-up card"
    return {"card": card, "device": card or "the CPU", "cores": 1, "python": "3", "jax": "0"}


def clock():
    return float(mark("clock").read_text()) if mark("clock").exists() else 0.0


def set_clock(seconds):
    mark("clock").write_text(str(seconds))


def fail(error):
    raise error


def hang():
    mark("hanging").touch()
    time.sleep(600)


def lose_the_card():
    mark("no card").touch()
    raise RuntimeError("the card fell off the bus")


def proofs(form):
    return {
        "wrong": lambda: fail(ValueError("2 is\nnot 3")),
        "crash": lambda: os.kill(os.getpid(), signal.SIGKILL),
        "hang": hang,
        "slow": lambda: set_clock(300),
        "right": lambda: {name: os.environ[name] for name in ("JAX_PLATFORMS", RESERVING)},
        "unplug": lose_the_card,
    }


def measurements(form):
    return {
        "peer": lambda: fail(Skip("it is not installed")),
        "speed": lambda: None,
        "late": lambda: set_clock(449.9),
        "endless": hang,
    }
