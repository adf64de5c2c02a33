from . import algorithms, generators, operators, pareto, report
from .algorithms import Algorithm
from .check.checker import (
    ScheduleError,
    check_result,
    check_schedule,
    objective_values,
    unproved,
)
from .check.clashes import clashes, shift_right
from .decode import (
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
from .device.cache import keep_compilations
from .device.kernel import accelerator_forms
from .formats import (
    ReadingNote,
    bundled_names,
    fetch,
    from_matrices,
    from_pyjobshop,
    hybrid_flow_shop,
    load,
    load_result,
    load_schedule,
    replan,
    save,
    save_schedule,
    save_template,
)
from .model.errors import DeadlineError, InputError
from .model.instance import (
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
from .model.objectives import OBJECTIVES
from .model.parts import Resource, Tariff, Vehicles
from .model.result import Result, Snapshot, Solution
from .model.task import Task
from .report.budgets import UnequalBudgetWarning
from .report.stress import stress
from .report.stress_outcome import Stress
from .report.stress_overfit import OverfitWarning
from .run.advice import ShortRunWarning
from .run.conformance import check_variant
from .run.solve import solve
from .sweeps.sweeping import sweep
from .sweeps.table import Sweep
from .sweeps.tuning import TuningWarning
from .version import __version__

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
    "OverfitWarning",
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
    "Stress",
    "Sweep",
    "Tariff",
    "Task",
    "TuningWarning",
    "UnequalBudgetWarning",
    "Vehicles",
    "__version__",
    "accelerator_forms",
    "algorithms",
    "bundled_names",
    "check_result",
    "check_schedule",
    "check_variant",
    "clashes",
    "fetch",
    "from_matrices",
    "from_pyjobshop",
    "generators",
    "hybrid_flow_shop",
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
    "save_template",
    "shift_right",
    "solve",
    "stack",
    "stress",
    "sweep",
    "unproved",
]
