"""Saying so when a run's limits left it little or no search."""

from jaxsched.algorithms import Algorithm
from jaxsched.run.progress import Progress
from jaxsched.run.stopping import INTERRUPT, OPTIMAL, TIME_LIMIT

_UNSEARCHED = "before it had searched, so these are only its starting schedules"


class ShortRunWarning(UserWarning):
    """A limit ended a run before it had searched, or start-up took most of its time."""


def warnings_on(ended: Progress, ran: Algorithm) -> tuple[str, ...]:
    """What a user should know before trusting the front. `ran` is the algorithm as it was run."""
    request, reason = ended.request, ended.stopped_by
    if reason == OPTIMAL:
        return ()
    limit, advice = request.budget.seconds, "Raise the time limit"
    if ran.name != "auto":
        advice += ", or use `auto`, which compiles nothing for a shop"
    if not ended.generation:
        return {
            TIME_LIMIT: (f"the time limit ended the run {_UNSEARCHED}. {advice}",),
            INTERRUPT: (f"the run was interrupted {_UNSEARCHED}. Let it run for longer",),
            "evaluation limit": (
                f"the evaluation limit ended the run {_UNSEARCHED}. "
                f"Allow well over {ended.evaluations:,} evaluations",
            ),
        }.get(reason, ())
    found = []
    if reason == TIME_LIMIT and limit and ended.start_up > limit / 2:
        what = "start-up, compilation" if ran.needs_compiling else "start-up"
        found.append(
            f"{what} and the first generation took {ended.start_up:.1f} s of the {limit:.1f} s "
            f"that the run had, and it ended at generation {ended.generation:,}. {advice}"
        )
    if shortfall := ran.shortfall(request.open_settings):
        found.append(shortfall)
    return tuple(found)
