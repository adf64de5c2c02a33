"""The examples in the README and the docs run. Those of the papers run with their algorithms."""

import shutil
import subprocess
import tomllib

import pytest

import jaxsched
from tests.pages import ROOT, run_page, script_of, shell_script_of

PAGES = [
    page
    for page in [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
    if script_of(page.read_text(encoding="utf-8"))
]


def test_blocks_keep_their_line_numbers():
    text = "# A\n```python\na = 1\n```\n```sh\nls\n```\n- b\n  ```python\n  b = 2\n  ```\n"
    assert script_of(text) == "\n\na = 1\n\n\n\n\n\n\nb = 2\n"
    assert ROOT / "docs" / "extending.md" in PAGES
    assert shell_script_of(text + "<!-- not run: slow -->\n\n```sh\nsleep 9\n```\n") == "ls\n"


def case(page):
    """The README's example searches for long enough to need optimised code."""
    marks = [pytest.mark.optimised] if page.name == "README.md" else []
    return pytest.param(page, id=page.relative_to(ROOT).as_posix(), marks=marks)


@pytest.mark.parametrize("page", [case(page) for page in PAGES])
def test_the_examples_run(page, tmp_path, monkeypatch):
    run_page(page, tmp_path, monkeypatch)


def test_the_study_runs_and_its_paper_compiles(tmp_path):
    """On one instance, which is tuned on too, so that each algorithm compiles once."""
    study = ROOT / "examples" / "study"
    tuning = tomllib.loads((study / "spec.toml").read_text(encoding="utf-8"))["tuning"]
    small = {"instances": "kacem-8x8", "seeds": [0, 1]}
    with pytest.warns(jaxsched.TuningWarning):
        done = jaxsched.sweep(
            study / "spec.toml",
            tmp_path / "results",
            evaluations="5 * jobs * machines",
            tuning=tuning | small,
            **small,
        )
    assert (len(done.runs), done.failed, len(done.warnings)) == (12, [], 1)
    pairs = zip(done.runs, done.results(), strict=True)
    rewards = {row["configuration"]: set(result.learned.values()) for row, result in pairs}
    assert rewards["no learning"] == {0.5} and len(rewards["bandit"]) > 1
    if not shutil.which("pdflatex"):
        pytest.skip("there is no pdflatex")
    command = ["pdflatex", "-interaction=nonstopmode", "-halt-on-error", study / "paper.tex"]
    paper = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, errors="replace")
    assert paper.returncode == 0 and "Overfull" not in paper.stdout, paper.stdout[-1500:]
