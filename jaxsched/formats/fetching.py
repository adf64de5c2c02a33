"""Downloads public benchmarks into the user's cache."""

import hashlib
import logging
import os
import tempfile
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from jaxsched.formats.catalogue import Benchmark, benchmarks
from jaxsched.formats.files import write_atomic
from jaxsched.model.errors import InputError, unknown
from jaxsched.model.limits import MAX_FILE_BYTES
from jaxsched.model.values import expect

HOST = "https://raw.githubusercontent.com"
_TIMEOUT_SECONDS = 20
_MISMATCH = "the download does not match its checksum and was discarded; is a proxy in the way?"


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
            if file.is_fetched:
                continue
            url = f"{host}/{file.address}"
            if file.member:
                _extract([one for one in wanted if one.address == file.address], url)
            else:
                _download(url, file.path, file.sha256, f"it as {file.path}")
    return tuple(benchmark.name for benchmark in wanted)


def _extract(members: list[Benchmark], url: str) -> None:
    """Download an archive, and keep only those `members`."""
    lacking = [one for one in members if not one.is_fetched]
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "archive.zip")
        _download(url, path, None, f"its {lacking[0].member} as {lacking[0].path}")
        for benchmark in lacking:
            data = _member(path, str(benchmark.member))
            if hashlib.sha256(data).hexdigest() != benchmark.sha256:
                raise InputError(_MISMATCH, benchmark.member, url)
            write_atomic(benchmark.path, data)


def _member(path: Path, member: str) -> bytes:
    """Its content, or nothing if the archive is not what it should be."""
    with suppress(zipfile.BadZipFile, zlib.error, EOFError), zipfile.ZipFile(path) as archive:
        for name in archive.namelist():
            if f"/{name}".endswith(f"/{member}"):
                with archive.open(name) as file:
                    return file.read(MAX_FILE_BYTES)
    return b""


def _download(url: str, path: Path, sha256: str | None, by_hand: str) -> None:
    import pooch

    path.parent.mkdir(parents=True, exist_ok=True)
    downloader = pooch.HTTPDownloader(timeout=_TIMEOUT_SECONDS)
    try:
        with _quiet(pooch.get_logger()):
            known = sha256 and f"sha256:{sha256}"
            pooch.retrieve(url, known, path.name, path.parent, None, downloader)
    except OSError as error:
        # The errors of the network have no number; those of the disk do, and speak for themselves.
        if error.errno is not None:
            raise
        status = getattr(getattr(error, "response", None), "status_code", None)
        raise InputError(
            f"cannot download it ({f'status {status}' if status else type(error).__name__}). "
            "Check the connection and run this again, or pass --mirror. Offline, get the file "
            f"on another computer and save {by_hand}, or use a bundled instance "
            "(`jaxsched info` lists them)",
            file=url,
        ) from error
    except ValueError as error:
        raise InputError(_MISMATCH, file=url) from error


@contextmanager
def _quiet(logger: logging.Logger) -> Iterator[None]:
    level = logger.level
    logger.setLevel(logging.ERROR)
    try:
        yield
    finally:
        logger.setLevel(level)
