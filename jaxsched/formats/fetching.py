"""Downloads public benchmarks into the user's cache."""

import logging
import os
from collections.abc import Iterator
from contextlib import contextmanager

from jaxsched.formats.catalogue import Benchmark, benchmarks
from jaxsched.model.errors import InputError, unknown
from jaxsched.model.values import expect

HOST = "https://raw.githubusercontent.com"
_TIMEOUT_SECONDS = 20


def collections() -> dict[str, list[Benchmark]]:
    """The benchmarks by the name of their set."""
    found: dict[str, list[Benchmark]] = {}
    for benchmark in benchmarks().values():
        found.setdefault(benchmark.collection, []).append(benchmark)
    return found


def select(name: str) -> list[Benchmark]:
    """The files of a set, or the one file of an instance."""
    choices = collections() | {key: [benchmark] for key, benchmark in benchmarks().items()}
    if expect(name, str, "name").lower() not in choices:
        raise unknown("benchmark", name, choices)
    return choices[name.lower()]


def fetch(name: str, *, mirror: str | None = None) -> tuple[str, ...]:
    """Download a benchmark set, or one instance, and return the names that `load` now takes.

    Files that are already there and intact are kept. `mirror`, or else `JAXSCHED_MIRROR`, is an
    address that stands in for the host. Every file is checked against its SHA-256.

    >>> jaxsched.fetch("kacem")  # doctest: +SKIP
    """
    host = expect(mirror or os.environ.get("JAXSCHED_MIRROR") or HOST, str, "mirror").rstrip("/")
    wanted = select(name)
    for benchmark in wanted:
        for file in (*benchmark.beside, benchmark):
            if not file.is_fetched:
                _download(file, f"{host}/{file.address}")
    return tuple(benchmark.name for benchmark in wanted)


def _download(benchmark: Benchmark, url: str) -> None:
    import pooch

    path = benchmark.path
    path.parent.mkdir(parents=True, exist_ok=True)
    downloader = pooch.HTTPDownloader(timeout=_TIMEOUT_SECONDS)
    try:
        with _quiet(pooch.get_logger()):
            pooch.retrieve(
                url, f"sha256:{benchmark.sha256}", path.name, path.parent, None, downloader
            )
    except OSError as error:
        # The errors of the network have no number; those of the disk do, and speak for themselves.
        if error.errno is not None:
            raise
        status = getattr(getattr(error, "response", None), "status_code", None)
        raise InputError(
            f"cannot download it ({f'status {status}' if status else type(error).__name__}). "
            "Check the connection and run this again, or pass --mirror. Offline, get the file "
            f"on another computer and save it as {path}, or use a bundled instance "
            "(`jaxsched info` lists them)",
            file=url,
        ) from error
    except ValueError as error:
        cause = "the download does not match its checksum and was discarded; is a proxy in the way?"
        raise InputError(cause, file=url) from error


@contextmanager
def _quiet(logger: logging.Logger) -> Iterator[None]:
    level = logger.level
    logger.setLevel(logging.ERROR)
    try:
        yield
    finally:
        logger.setLevel(level)
