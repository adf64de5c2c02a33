"""A comparison for a paper: equal evaluations, several seeds, tests, and tables in LaTeX."""

from pathlib import Path

import jaxsched

jaxsched.keep_compilations()
study = jaxsched.sweep(
    out="study",
    instances=[jaxsched.generators.virtual_cells(10, 12, seed=1)],
    algorithms=["nsga2", "kb-nsga2"],
    control="kb-nsga2",
    population_size=100,
    # A generation is no fair unit: algorithms differ in how much they evaluate in one.
    evaluations=10_000,
    seeds=range(10),
)
print(Path(study.folder, "summary.md").read_text(encoding="utf-8"))
print("For the paper: study/summary.tex and study/plots/. Add seeds, and only they are run.")
