"""Multi-objective shop scheduling on JAX.

Names load on first use, so reading, converting and checking files never loads JAX.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from jaxsched import moved
from jaxsched.model.result import Result
from jaxsched.version import __version__

if TYPE_CHECKING:
    from jaxsched import algorithms, operators, pareto, report
    from jaxsched.algorithms import Algorithm
    from jaxsched.check.checker import (
        ScheduleError,
        check_result,
        check_schedule,
        objective_values,
        unproved,
    )
    from jaxsched.decode import (
        Chromosome,
        Constraint,
        Decoded,
        Decoder,
        Layer,
        LayerColumns,
        Limit,
        Objective,
        Options,
        Population,
        Problem,
        Step,
        pad,
        stack,
    )
    from jaxsched.device.cache import keep_compilations
    from jaxsched.device.kernel import accelerator_forms
    from jaxsched.formats import (
        ReadingNote,
        bundled_names,
        fetch,
        from_matrices,
        from_pyjobshop,
        load,
        load_result,
        load_schedule,
        replan,
        save,
        save_schedule,
    )
    from jaxsched.model import generators
    from jaxsched.model.errors import DeadlineError, InputError
    from jaxsched.model.instance import (
        After,
        FlowJob,
        Instance,
        Job,
        Machine,
        Mode,
        Operation,
        Rates,
        Shifts,
        Speed,
    )
    from jaxsched.model.objectives import OBJECTIVES
    from jaxsched.model.parts import Resource
    from jaxsched.model.result import Snapshot, Solution, Task
    from jaxsched.report.budgets import UnequalBudgetWarning
    from jaxsched.run.advice import ShortRunWarning
    from jaxsched.run.conformance import check_variant
    from jaxsched.run.solve import solve
    from jaxsched.sweeps.sweeping import sweep
    from jaxsched.sweeps.table import Sweep

_NAMES = {
    "algorithms": "Algorithm",
    "decode": "Chromosome Constraint Decoded Decoder Layer LayerColumns Limit Objective Options "
    "Population Problem Step pad stack",
    "device.cache": "keep_compilations",
    "device.kernel": "accelerator_forms",
    "formats": "ReadingNote bundled_names fetch from_matrices from_pyjobshop load load_result "
    "load_schedule replan save save_schedule",
    "check.checker": "ScheduleError check_result check_schedule objective_values unproved",
    "model.errors": "DeadlineError InputError",
    "model.instance": "After FlowJob Instance Job Machine Mode Operation Rates Shifts Speed",
    "model.objectives": "OBJECTIVES",
    "model.parts": "Resource",
    "model.result": "Snapshot Solution Task",
    "sweeps.sweeping": "sweep",
    "sweeps.table": "Sweep",
    "report.budgets": "UnequalBudgetWarning",
    "run.conformance": "check_variant",
    "run": "ShortRunWarning solve",
}
_MODULES = ("algorithms", "model.generators", "operators", "pareto", "report")

__all__ = [
    "OBJECTIVES",
    "After",
    "Algorithm",
    "Chromosome",
    "Constraint",
    "DeadlineError",
    "Decoded",
    "Decoder",
    "FlowJob",
    "InputError",
    "Instance",
    "Job",
    "Layer",
    "LayerColumns",
    "Limit",
    "Machine",
    "Mode",
    "Objective",
    "Operation",
    "Options",
    "Population",
    "Problem",
    "Rates",
    "ReadingNote",
    "Resource",
    "Result",
    "ScheduleError",
    "Shifts",
    "ShortRunWarning",
    "Snapshot",
    "Solution",
    "Speed",
    "Step",
    "Sweep",
    "Task",
    "UnequalBudgetWarning",
    "__version__",
    "accelerator_forms",
    "algorithms",
    "bundled_names",
    "check_result",
    "check_schedule",
    "check_variant",
    "fetch",
    "from_matrices",
    "from_pyjobshop",
    "generators",
    "keep_compilations",
    "load",
    "load_result",
    "load_schedule",
    "objective_values",
    "operators",
    "pad",
    "pareto",
    "replan",
    "report",
    "save",
    "save_schedule",
    "solve",
    "stack",
    "sweep",
    "unproved",
]


def __getattr__(name: str) -> Any:
    for module in _MODULES:
        if module.rpartition(".")[2] == name:
            return import_module(f"{__name__}.{module}")
    for module, names in _NAMES.items():
        if name in names.split():
            return getattr(import_module(f"{__name__}.{module}"), name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return __all__


moved.install()
