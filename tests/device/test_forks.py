import os
import pickle
import signal

import jax
import pytest

import jaxsched
from jaxsched import operators, pareto
from tests.run.cheap import problem, solve, sweep


@pytest.mark.skipif(not hasattr(os, "fork"), reason="this system cannot fork")
@pytest.mark.filterwarnings("ignore:.*fork")
def test_a_forked_child_is_told_the_way_out(tmp_path):
    shop, key, result = problem(), jax.random.key(0), solve(generations=1)
    rows = shop.sample(key, 7)
    refused = {
        "solve": lambda: solve(generations=1),
        "auto": lambda: solve("auto", generations=1),
        "sweep": lambda: sweep(tmp_path / "sweep"),
        "a call that was compiled": lambda: shop.sample(key, 7),
        "evaluate": lambda: shop.evaluate(rows),
        "decode": lambda: shop.decode(rows),
        "an operator": lambda: operators.swap_genes(key, shop, rows),
        "rank": lambda: pareto.rank([[1, 2], [2, 3]]),
    }
    allowed = {
        "check": lambda: jaxsched.check_result(result),
        # A pool waits for ever for a worker that failed to unpickle its task.
        "unpickle": lambda: pickle.loads(pickle.dumps(shop)),
    }
    if not (child := os.fork()):
        try:
            signal.signal(signal.SIGALRM, signal.SIG_DFL)
            signal.alarm(120)
            for name, call in (refused | allowed).items():
                try:
                    call()
                    (tmp_path / f"{name}.txt").write_text("done")
                except RuntimeError as error:
                    (tmp_path / f"{name}.txt").write_text(str(error))
        finally:
            os._exit(0)
    os.waitpid(child, 0)
    said = {file.stem: file.read_text() for file in tmp_path.glob("*.txt")}
    assert {name for name in said if 'get_context("spawn")' in said[name]} == set(refused)
    assert {name for name in said if said[name] == "done"} == set(allowed)
    assert shop.sample(key, 7).size == 7
