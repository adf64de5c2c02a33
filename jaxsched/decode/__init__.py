"""From an instance to device tables, and from chromosomes to schedules and objective values."""

from jaxsched.decode.decoded import Decoded
from jaxsched.decode.layers import LayerColumns
from jaxsched.decode.objectives import Objective
from jaxsched.decode.options import Options
from jaxsched.decode.own.parts import Chromosome, Constraint, Decoder, Layer, Limit, Step
from jaxsched.decode.population import Population
from jaxsched.decode.problem import Problem
from jaxsched.decode.stacking import pad, stack

__all__ = [
    "Chromosome",
    "Constraint",
    "Decoded",
    "Decoder",
    "Layer",
    "LayerColumns",
    "Limit",
    "Objective",
    "Options",
    "Population",
    "Problem",
    "Step",
    "pad",
    "stack",
]
