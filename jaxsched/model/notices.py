"""Telling the user of something that slows the work, but does not stop it."""

import sys
from functools import cache


def say(text: str) -> None:
    print(f"jaxsched: {text}", file=sys.stderr, flush=True)


@cache
def say_once(text: str) -> None:
    """`say`, unless this process has already said the same."""
    say(text)
