"""Prove a GPU's values and measure its speed, within a budget of time. This is `make gpu`."""

import argparse
import math
import os
import shlex
import signal
import sys
from itertools import count
from pathlib import Path

from benchmarks.trial.record import FAILED, LEFT_OUT, Record
from benchmarks.trial.supervisor import Supervisor
from benchmarks.trial.table import markdown
from jaxsched.cores import core_count
from jaxsched.formats.files import check_writable
from jaxsched.model.errors import InputError
from scripts.environment import ask_driver

# Proofs mostly wait for the compiler, so several run at once. Each process takes some of the card.
MOST_WORKERS = 4
NO_CARD = """No GPU: JAX found only the CPU, so nothing was proved or measured.
Install the extra `cuda` or `cuda12`, and see that `nvidia-smi` works and JAX_PLATFORMS allows it.
`make gpu ARGS=--small` rehearses on the CPU."""


def positive(text: str) -> float:
    if not 0 < float(text) < math.inf:
        raise argparse.ArgumentTypeError(f"must be a positive number, not {text}")
    return float(text)


def parsed(arguments: list[str] | None) -> argparse.Namespace:
    parser = argparse.ArgumentParser("python -m benchmarks.trial", description=__doc__)
    add = parser.add_argument
    add("--small", action="store_true", help="small sizes; without a card, its forms on the CPU")
    add("--without-card", action="store_true", help="let the full form run on the CPU in that way")
    add("--only", nargs="+", metavar="TEXT", help="the steps whose names hold any of these")
    add("--minutes", type=positive, default=7.5, help="the budget (7.5)")
    add("--patience", type=positive, help="seconds until a step has hung (40%% of the budget)")
    add("--workers", type=positive, help="proofs that run at once (one for each core, at most 4)")
    add("--out", type=Path, default=Path("gpu.json"), help="the file to write (gpu.json)")
    return parser.parse_args(arguments)


def usual_workers() -> int:
    is_shared = all(mode == "Default" for mode in ask_driver("compute_mode"))
    return min(core_count(), MOST_WORKERS) if is_shared else 1


def share_the_card() -> None:
    """Set up the workers' JAX: no process reserves the card, and each also has the CPU."""
    os.environ["XLA_PYTHON_CLIENT_PREALLOCATE"] = "false"
    platforms = os.environ.get("JAX_PLATFORMS")
    if platforms and "cpu" not in platforms.split(","):
        os.environ["JAX_PLATFORMS"] = f"{platforms},cpu"


def set_aside(file: Path) -> None:
    """Give an earlier trial's file a number, since a card may not be had again."""
    if file.is_file():
        numbered = (file.with_stem(f"{file.stem}-{number}") for number in count(1))
        file.rename(next(name for name in numbered if not name.exists()))


def conduct(options: argparse.Namespace, record: Record, supervisor: Supervisor) -> str | None:
    """Run the steps. Gives the reason if they cannot begin."""
    survey = supervisor.survey()
    if isinstance(survey, str):
        return f"The trial could not start: {survey}"
    record.machine = survey.machine | {"driver": next(iter(ask_driver("driver_version")), None)}
    if not (survey.machine["card"] or options.small or options.without_card):
        return NO_CARD
    wanted = options.only or [""]
    proofs, measurements = (
        [name for name in names if any(text in name for text in wanted)]
        for names in (survey.proofs, survey.measurements)
    )
    if not proofs + measurements:
        return "--only names no step of: " + "; ".join(survey.proofs + survey.measurements)
    record.plan(proofs + measurements)
    print(f"{len(record.steps)} steps on {survey.machine['device']}", flush=True)
    supervisor.run(proofs, measurements, math.ceil(options.workers or usual_workers()))
    return None


def main(arguments: list[str] | None = None, steps: str = "benchmarks.trial.steps") -> int:
    """The exit status. `steps` is the module that the workers take their steps from."""
    options = parsed(arguments)
    try:
        check_writable(options.out, keep="")
    except InputError as error:
        print(f"error: {error}", file=sys.stderr)
        return 2
    set_aside(options.out)
    share_the_card()
    record = Record(options.out, "small" if options.small else "full", 60 * options.minutes)
    supervisor = Supervisor(steps, record, options.patience or 0.4 * record.budget)
    try:
        error = conduct(options, record, supervisor)
    except KeyboardInterrupt:
        error = "The trial was interrupted."
    finally:
        supervisor.stop()
    record.finish(error)
    print(f"\n{markdown(record.content())}\n\nsaved {options.out}")
    if left_out := record.named(LEFT_OUT):
        again = ["--small"] * options.small + ["--without-card"] * options.without_card
        again += ["--out", str(options.out.with_stem(f"{options.out.stem}-rest")), "--only"]
        print(f"For the rest: {shlex.join([sys.executable, '-m', __package__, *again, *left_out])}")
    # The small form is a test, and has not passed unless all of it ran.
    return int(bool(error or record.named(FAILED) or (options.small and left_out)))


if __name__ == "__main__":
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    status = main()
    sys.stdout.flush()
    os._exit(status)  # Python would wait for a worker that is stuck in the driver.
