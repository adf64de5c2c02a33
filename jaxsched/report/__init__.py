"""Results to figures, a page and one chosen schedule. Matplotlib loads on first use."""

from jaxsched.model.choice import pick
from jaxsched.report.comparison import Comparison, compare
from jaxsched.report.convergence import plot_convergence
from jaxsched.report.front import plot_front
from jaxsched.report.gantt import plot_gantt
from jaxsched.report.page import save_page
from jaxsched.report.stress_plot import plot_stress

__all__ = [
    "Comparison",
    "compare",
    "pick",
    "plot_convergence",
    "plot_front",
    "plot_gantt",
    "plot_stress",
    "save_page",
]
