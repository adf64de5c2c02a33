"""The schedule of every chromosome of a tiny shop, by the plain-Python decoder and the checker."""

import itertools

from jaxsched import objective_values
from jaxsched.check.reference import TIMINGS, Decoder
from jaxsched.model import lots


def all_values(shop, objectives):
    """The objectives of each schedule that meets the deadlines."""
    if shop.shop == "flow":
        genes, assignments = range(len(shop.jobs)), [None]
    else:
        routes = [job.operations for job in shop.jobs for _ in range(job.batches)]
        genes = [lot for lot, route in enumerate(routes) for _ in route]
        # Of the genes that stand for one machine, the first holds the operation back least.
        machines = [[choice.machine for choice in row] for row in lots.choices(shop)]
        assignments = itertools.product(*({row.index(m) for m in row} for row in machines))
    # Only gap timing can put an operation of no time before its lot's previous one.
    decoders = [Decoder(shop, timing) for timing in TIMINGS[shop.share_setups :]]
    cases = itertools.product(decoders, set(itertools.permutations(genes)), assignments)
    deadlines = {job.name: job.deadline for job in shop.jobs if job.deadline is not None}
    for schedule in {decoder.decode(*chromosome) for decoder, *chromosome in cases}:
        if all(task.end <= deadlines.get(task.job, task.end) for task in schedule):
            yield objective_values(shop, schedule, objectives)
