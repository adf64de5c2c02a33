"""What a generation asks of a GPU, counted in the program that is lowered for CUDA.

A loop with a fixed trip count costs launches. Any other makes the host wait for the device at
every turn. Nothing is run, so this needs no GPU.
"""

import re

import jax
import numpy as np
from jax.extend.core import jaxprs_in_params

import jaxsched
from benchmarks.common import brandimarte, print_table
from jaxsched.algorithms import create
from jaxsched.device.kernel import accelerator_forms
from jaxsched.run import generations


def count(jaxpr: jax.extend.core.Jaxpr) -> np.ndarray:
    """Loop steps, indexed writes and waits, with every open-ended loop or branch taken once."""
    total = np.zeros(3, int)
    for equation in jaxpr.eqns:
        name, parameters = equation.primitive.name, equation.params
        inner = list(jaxprs_in_params(parameters))
        if name == "jaxsched_kernel":
            shapes = [jax.ShapeDtypeStruct(v.aval.shape, v.aval.dtype) for v in equation.invars]
            inner = [jax.make_jaxpr(parameters["body"], static_argnums=0)(False, *shapes).jaxpr]
        within = sum(map(count, inner), np.zeros(3, int))
        if name == "scan":
            total += parameters["length"] * (within + np.array([1, 0, 0]))
        else:
            is_write = name.startswith("scatter") or name == "dynamic_update_slice"
            total += within + np.array([0, is_write, name in ("while", "cond")])
    return total


def main() -> None:
    rows = []
    flow = jaxsched.generators.lot_streaming(110, 20)
    for name, instance, timing, size in (
        ("nsga2", brandimarte(10), "semi-active", 8192),
        ("nsga2", brandimarte(10), "gap", 8192),
        ("nsga2", brandimarte(10), "gap", 131_072),
        ("nsga2", flow, "gap", 8192),
    ):
        with accelerator_forms():
            problem = jaxsched.Problem(instance, timing=timing)
            algorithm = create(name, population_size=size).fitted(problem)
            run = jax.eval_shape(generations.begin, algorithm, problem, np.uint32(0), None)
            traced = jax.jit(generations.generation).trace(algorithm, problem, run)
            text = traced.lower(lowering_platforms=("cuda",)).as_text()
            shop = "110 × 20 flow shop" if instance is flow else f"Mk10, {timing}"
            callbacks = len(re.findall("callback", text))
            rows.append([name, shop, f"{size:,}", *count(traced.jaxpr.jaxpr), callbacks])
    counts = "Loop steps", "Indexed writes", "Waits", "Host callbacks"
    print_table(["Algorithm", "Shop", "Population", *counts], rows)


if __name__ == "__main__":
    main()
