"""The examples in the README and the docs run."""

import re
import textwrap
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]
BLOCK = re.compile(r"^ *```(?:python|py)\b.*?\n(.*?)^ *```", re.MULTILINE | re.DOTALL)


def script_of(text):
    """A page's Python blocks, each on the lines that it has in the page."""
    script = ""
    for block in BLOCK.finditer(text):
        script += "\n" * (text.count("\n", 0, block.start(1)) - script.count("\n"))
        script += textwrap.dedent(block[1])
    return script


PAGES = [
    page
    for page in [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]
    if script_of(page.read_text(encoding="utf-8"))
]


def test_blocks_keep_their_line_numbers():
    text = "# A\n```python\na = 1\n```\n```sh\nls\n```\n- b\n  ```python\n  b = 2\n  ```\n"
    assert script_of(text) == "\n\na = 1\n\n\n\n\n\n\nb = 2\n"
    assert ROOT / "docs" / "extending.md" in PAGES


def case(page):
    """The README's example searches for long enough to need optimised code."""
    marks = [pytest.mark.optimised] if page.name == "README.md" else []
    return pytest.param(page, id=page.relative_to(ROOT).as_posix(), marks=marks)


@pytest.mark.parametrize("page", [case(page) for page in PAGES])
def test_the_examples_run(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    script = script_of(page.read_text(encoding="utf-8"))
    exec(compile(script, str(page), "exec"), {"__name__": "__main__"})
