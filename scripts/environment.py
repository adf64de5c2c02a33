"""What the Makefile asks about this machine before it installs. Needs only Python itself.

python scripts/environment.py extra    # prints the extra for the NVIDIA driver, if one can serve
python scripts/environment.py ready    # succeeds if this Python lacks nothing for `make gpu`
"""

import re
import subprocess
import sys
from importlib.metadata import distributions
from pathlib import Path

# An extra of ours, the oldest driver of its CUDA, and the oldest card that JAX builds it for.
EXTRAS = (("cuda", 580, 7.5), ("cuda12", 525, 5.2))


def ask_driver(field: str) -> list[str]:
    """`nvidia-smi`'s answer for each card; none if it is missing, fails or hangs."""
    command = ["nvidia-smi", f"--query-gpu={field}", "--format=csv,noheader"]
    try:
        done = subprocess.run(command, capture_output=True, text=True, check=True, timeout=20)
    except (OSError, subprocess.SubprocessError):
        return []
    return [line.strip() for line in done.stdout.splitlines() if line.strip()]


def _least(field: str) -> float | None:
    numbers = [re.match(r"\d+\.\d+", answer) for answer in ask_driver(field)]
    return min((float(number[0]) for number in numbers if number), default=None)


def cuda_extra() -> str:
    """The newest CUDA that the driver and all its cards can run, or nothing."""
    driver = _least("driver_version")
    if driver is None or sys.platform != "linux":  # JAX has CUDA builds only for Linux.
        return ""
    capability = _least("compute_cap")
    for extra, oldest_driver, oldest_card in EXTRAS:
        if driver >= oldest_driver and (capability is None or capability >= oldest_card):
            return extra
    print(
        f"The GPU is not used: JAX needs an NVIDIA driver from {oldest_driver} and a card of "
        f"compute capability {oldest_card} or more. Found {driver} and {capability or 'unknown'}.",
        file=sys.stderr,
    )
    return ""


def _plain(name: str) -> str:
    return re.sub(r"[-_.]+", "-", name).lower()


def is_ready() -> bool:
    """Whether all that jaxsched needs is installed, and JAX's CUDA plugin if there is a driver."""
    if sys.version_info < (3, 11):  # noqa: UP036
        return False
    import tomllib

    project = tomllib.loads((Path(__file__).parents[1] / "pyproject.toml").read_text())["project"]
    lines = [line for line in project["dependencies"] if ";" not in line]
    needed = {_plain(re.split(r"[^\w.-]", line)[0]) for line in lines}
    installed = {_plain(package.name or "") for package in distributions()}
    has_plugin = any(re.fullmatch(r"jax-cuda\d+-plugin", name) for name in installed)
    return needed <= installed and (has_plugin or not ask_driver("driver_version"))


if __name__ == "__main__":
    if sys.argv[1:] == ["extra"]:
        print(cuda_extra())
    elif sys.argv[1:] == ["ready"]:
        sys.exit(not is_ready())
    else:
        sys.exit(__doc__)
