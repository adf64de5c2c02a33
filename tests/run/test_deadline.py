"""Time limits, on a clock that only the work below moves."""

import threading
from concurrent.futures import Future

import pytest

import jaxsched
from jaxsched.algorithms import Auto, Budget
from jaxsched.algorithms.auto import load_walkers
from jaxsched.run import background
from jaxsched.run.engine import Engine
from jaxsched.run.loop import run_to_the_end
from jaxsched.run.request import Request

MOVES = 100


class Costs:
    """A clock, and the seconds that saving, drawing and a whole generation add to it."""

    def __init__(self, start_up, fixed, each, drawing, generation):
        self.now, self.fixed, self.each = start_up, fixed, each
        self.drawing, self.generation, self.walks = drawing, generation, []

    def rehearse_schedules(self, result):
        self.now += self.fixed + self.each * len(result.front)

    def rehearse_rest(self, result):
        self.now += self.drawing

    def run(self, limit, monkeypatch):
        """The run as it ended. `now` is then the end of all that follows it."""
        walkers = load_walkers()
        walk = walkers.walk

        def timed_walk(*given, moves, offers):
            walked = walk(*given, moves=moves, offers=offers)
            self.walks.append(moves)
            self.now += self.generation * moves / MOVES
            return walked

        monkeypatch.setattr(walkers, "walk", timed_walk)
        monkeypatch.setattr("jaxsched.run.background.wait", lambda future, _: future.result())
        problem = jaxsched.Problem(jaxsched.load("iga-8x8"), timing=Auto.timing)
        auto = Auto(population_size=4, moves=MOVES)
        engine = Engine([Request.checked(auto, problem, 0, Budget(seconds=limit))], 2**40)
        ((_, ended),) = run_to_the_end(engine, lambda: self.now, threading.Event(), afterwards=self)
        self.now += self.fixed + self.each * ended.history[-1].front_size + self.drawing
        return ended


@pytest.mark.parametrize(
    "costs",
    [(1, 0, 0.001, 0, 0.15), (1, 0.2, 0.1, 0, 0.15), (2, 0.1, 0.01, 2, 0.15), (1, 0.1, 0, 0, 2.5)],
    ids=["cheap", "slow to save", "slow to draw", "long generations"],
)
def test_all_that_follows_the_search_ends_at_the_limit(costs, monkeypatch):
    costs = Costs(*costs)
    ended = costs.run(10, monkeypatch)
    assert ended.stopped_by == "time limit" and ended.history[-1].front_size > 3
    assert costs.now == pytest.approx(10, abs=0.25)
    assert len(costs.walks) == ended.generation
    # Only a long last generation is shortened, so that other runs can be repeated.
    assert sum(moves < MOVES for moves in costs.walks) == (costs.generation > 1)


def test_a_start_that_takes_all_the_time_is_followed_by_a_short_search(monkeypatch):
    costs = Costs(7, 0, 0, 1, 0.1)
    assert costs.run(5, monkeypatch).generation == 5
    assert costs.now == pytest.approx(7 + 0.5 + 1)


def test_a_chunk_that_ends_during_a_rehearsal_is_kept():
    chunk = Future()
    assert background.wait(chunk, give_up=lambda: chunk.set_result("run") or True) == "run"
