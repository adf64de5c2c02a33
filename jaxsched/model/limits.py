"""The largest input that jaxsched takes. Each limit lies far above real shops."""

from jaxsched.model.errors import InputError

MAX_FILE_BYTES = 32 * 2**20
MAX_LINES = 1_000_000
MAX_VALUES = 5_000_000
"""Numbers or table cells in one file."""
MAX_DEPTH = 32
MAX_NAME_LENGTH = 1_000
MAX_NUMBER = 10**15
"""Below 2**53, so that every whole number is also an exact float."""
MAX_MACHINES = 5_000
MAX_JOBS = 100_000
MAX_OPERATIONS = 200_000
"""Over all lots of a flexible shop; jobs × machines in a flow shop."""
MAX_SUBLOT_OPERATIONS = 2_000_000
"""Over all sublots of a flow shop. They lengthen a schedule but not a chromosome."""
MAX_SCENARIOS = 100_000
MAX_SETUP_ENTRIES = 100_000_000
"""Families × families, times machines where machines have tables of their own."""
MAX_LOOKUP_ENTRIES = 50_000_000
"""In one table of the evaluator: operations × those that one waits for, or open stretches."""


def check_limit(size: int, limit: int, what: str, place: str | None = None) -> None:
    """Refuse `size` of `what` when that is more than `limit`."""
    if size > limit:
        raise InputError(f"too many {what}: {size:,}, and the limit is {limit:,}", place)
