"""Running requests on Ray. Instances travel with the tasks and results return as bytes."""

import importlib.util
import math
import os
import signal
import threading
import warnings
from collections import Counter
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from types import ModuleType
from typing import Any, NamedTuple
from unittest import mock

from jaxsched.cores import core_count, share_of_cores
from jaxsched.device.kernel import on_cpu
from jaxsched.model.errors import InputError, MissingExtraError, import_extra
from jaxsched.model.notices import say_once
from jaxsched.sweeps import local
from jaxsched.sweeps.folder import Packed
from jaxsched.sweeps.local import Deliver, Requests
from jaxsched.sweeps.parcel import Parcel, unwrapped, wrapped
from jaxsched.version import __version__

_RETRIES = 3
# Small tasks even out the cores' work. A GPU wants large batches, and compiles anew for each task.
_MOST_ON_A_CORE, _MOST_ON_A_GPU = 8, 512
_SECONDS_BETWEEN_LOOKS = 0.2
_SECONDS_TO_COUNT_CORES, _SECONDS_TO_ANSWER = 30, 2
_LOCAL_ENVIRONMENT = {
    "RAY_USAGE_STATS_ENABLED": "0",
    "RAY_ENABLE_WINDOWS_OR_OSX_CLUSTER": "0",  # Ray's switch for loopback, on Linux too.
}


@contextmanager
def connected(address: str) -> Iterator[ModuleType]:
    """Ray, connected to `address` or, for "local", to a new instance that ends with the block.

    A connection that the caller has already made is used as it is, and left open.
    """
    with mock.patch.dict(os.environ, _LOCAL_ENVIRONMENT if address == "local" else {}):
        ray = import_extra("ray", "ray")
        if ray.is_initialized():
            yield ray
            return
        if address.startswith("ray://") and not importlib.util.find_spec("grpc"):
            raise MissingExtraError('a ray:// address needs more: run `pip install "ray[client]"`')
        options = {"logging_level": "error", "log_to_driver": False}
        on_termination = signal.getsignal(signal.SIGTERM)
        try:
            if address == "local":
                _start_local(ray, options)
            else:
                ray.init(address, **options)
        except (ConnectionError, ValueError) as error:
            raise InputError(f"cannot connect to {address!r}: {error}", "ray") from None
        finally:
            # Ray's own handler would exit at once, and stay for the rest of the process.
            if signal.getsignal(signal.SIGTERM) is not on_termination:
                signal.signal(signal.SIGTERM, on_termination or signal.SIG_DFL)
        try:
            yield ray
        finally:
            ray.shutdown()


def _start_local(ray: ModuleType, options: dict[str, Any]) -> None:
    # Even with the dashboard and usage reports off, Ray's API server would ask the metadata
    # services of three clouds where it runs. Tasks do not need that server.
    no_server = mock.patch("ray._private.node.Node.start_api_server", create=True)
    # Ray reads its switch for loopback on import, which may have happened before.
    loopback = mock.patch("ray._private.ray_constants.ENABLE_RAY_CLUSTER", False, create=True)
    with no_server, loopback, warnings.catch_warnings():
        # JAX warns of every fork, but Ray's children at once become other programs.
        warnings.filterwarnings("ignore", r"os\.fork\(\) was called", RuntimeWarning)
        # Ray would count the whole machine's cores, even in a batch job that has a few of them.
        ray.init("local", num_cpus=core_count(), include_dashboard=False, **options)


class Node(NamedTuple):
    cpus: int
    """The cores that Ray counts."""
    cores: int
    """Those of them that a worker may use."""
    gpus: int


class Share(NamedTuple):
    """What a task reserves of Ray's CPUs and GPUs, and the cores that it then keeps to."""

    cpus: float
    gpus: int
    cores: int


def share_for(nodes: list[Node], takes_node: bool) -> Share:
    """A GPU and an equal part of its node's cores; without GPUs, one core or a whole node.

    Ray chooses the node, so the share is one that each can give.
    """
    if with_gpus := [node for node in nodes if node.gpus]:
        cpus = min(node.cpus / node.gpus for node in with_gpus)
        cores = min(node.cores // node.gpus for node in with_gpus)
        # Ray takes fractions only below 1, and counts them in ten-thousandths.
        return Share(int(cpus) or math.floor(cpus * 1000) / 1000, 1, max(cores, 1))
    smallest = min(node.cpus for node in nodes)
    if takes_node:
        return Share(smallest, 0, min(node.cores for node in nodes))
    return Share(min(max(node.cpus // node.cores for node in nodes), smallest), 0, 1)


def _nodes(ray: ModuleType) -> list[Node]:
    """The nodes that can work. Each is asked for its cores, since Ray ignores CPU affinity."""
    from ray.util.scheduling_strategies import NodeAffinitySchedulingStrategy

    alive = [node for node in ray.nodes() if node["Alive"] and node["Resources"].get("CPU", 0) >= 1]
    has_gpus = any(node["Resources"].get("GPU") for node in alive) and _jax_has_a_gpu(ray)
    count, answers = ray.remote(num_cpus=0)(core_count), []
    for node in alive:
        there = NodeAffinitySchedulingStrategy(node["NodeID"], soft=False)
        answers.append(count.options(scheduling_strategy=there).remote())
    if answers:
        ray.wait(answers, num_returns=len(answers), timeout=_SECONDS_TO_COUNT_CORES)
    nodes = []
    for node, answer in zip(alive, answers, strict=True):
        cpus = cores = int(node["Resources"]["CPU"])
        with suppress(ray.exceptions.RayError):
            cores = min(ray.get(answer, timeout=_SECONDS_BETWEEN_LOOKS), cpus)
        if cores < cpus:
            advice = f"start it there with --num-cpus {cores}"
            say_once(f"Ray counts {cpus} cores on a node where it may use {cores}; {advice}")
        nodes.append(Node(cpus, cores, int(node["Resources"].get("GPU", 0)) if has_gpus else 0))
    # A cluster that grows on demand may have none yet.
    return nodes or [Node(1, 1, 0)]


class _Mailbox:
    """An actor that takes each run as it ends. Ray's client cannot stream a task's results."""

    def __init__(self) -> None:
        self._endings: list[tuple[str, Packed | str]] = []

    def put(self, name: str, ending: Packed | str) -> None:
        self._endings.append((name, ending))

    def take(self) -> list[tuple[str, Packed | str]]:
        taken, self._endings = self._endings, []
        return taken


def run_on_ray(
    ray: ModuleType,
    requests: Requests,
    budget: int | None,
    deliver: Deliver,
    interrupted: threading.Event,
) -> None:
    """Run `requests` as tasks: on a GPU each if JAX can use any, else on a core each."""
    nodes = _nodes(ray)
    gpus, cores = sum(node.gpus for node in nodes), sum(node.cores for node in nodes)
    # A core's worker lives on with its programs. Only by ending does a GPU's free its memory.
    task = ray.remote(max_retries=0, max_calls=min(gpus, 1))(_work)
    mailbox = ray.remote(num_cpus=0, max_restarts=-1, max_task_retries=-1)(_Mailbox).remote()
    pending: dict[Any, list[str]] = {}
    left, losses = dict(requests), Counter[str]()

    def submit(names: list[str]) -> None:
        first = requests[names[0]]
        share = share_for(nodes, takes_node=local.needs_whole_device(first))
        # As bytes, so that the worker starts JAX only once Ray has given it its card.
        parcel = wrapped({name: requests[name] for name in names}, ray.cloudpickle)
        sized = task.options(num_cpus=share.cpus, num_gpus=share.gpus)
        pending[sized.remote(__version__, parcel, budget, share.cores, mailbox)] = names

    def collect() -> None:
        taking = mailbox.take.remote()
        while not ray.wait([taking], timeout=_SECONDS_TO_ANSWER)[0]:
            if interrupted.is_set():
                raise TimeoutError
        for name, ending in ray.get(taking):
            if left.pop(name, None):
                deliver(name, ending)

    each = -(-len(requests) // (gpus or 2 * cores))
    most = min(each, _MOST_ON_A_GPU if gpus else _MOST_ON_A_CORE)
    for same_program in local.by_program(requests):
        for group in local.grouped(same_program, lambda one: (id(one.problem), one.budget)):
            names = list(group)
            size = 1 if local.needs_whole_device(group[names[0]]) and not gpus else most
            for first in range(0, len(names), size):
                submit(names[first : first + size])
    try:
        while pending and not interrupted.is_set():
            ended = ray.wait(list(pending), timeout=_SECONDS_BETWEEN_LOOKS)[0]
            collect()
            for done in ended:
                cause = _cause_of_loss(ray, done)
                # Each goes again alone, so that a run that kills its worker fails no other.
                for name in filter(left.__contains__, pending.pop(done)):
                    losses[name] += 1
                    if losses[name] <= _RETRIES:
                        submit([name])
                    else:
                        deliver(name, cause)
        collect()
    except (ray.exceptions.RayError, TimeoutError):
        # Slurm's SIGTERM reaches Ray's own processes too.
        if not interrupted.is_set():
            raise
    finally:
        with suppress(ray.exceptions.RayError):
            for unfinished in pending:
                ray.cancel(unfinished, force=True)
            ray.kill(mailbox)


def _cause_of_loss(ray: ModuleType, ended: Any) -> str:
    try:
        ray.get(ended)
    except ray.exceptions.RayError as error:
        return local.explained(getattr(error, "cause", error))
    return "its result was lost on the way from the worker"


def _jax_has_a_gpu(ray: ModuleType) -> bool:
    """Ray also counts GPUs that JAX cannot use, such as a Mac's or one without the `cuda` extra."""
    try:
        return not ray.get(ray.remote(num_gpus=1, max_calls=1)(_is_on_cpu).remote())
    except ray.exceptions.RayError:
        return False


def _is_on_cpu() -> bool:
    return on_cpu()


def _work(version: str, parcel: Parcel, budget: int | None, cores: int, mailbox: Any) -> None:
    if version != __version__:
        raise InputError(f"a worker has jaxsched {__version__}, not {version}", "ray")

    def send(name: str, ending: Packed | str) -> None:
        import_extra("ray", "ray").get(mailbox.put.remote(name, ending))

    runs = unwrapped(parcel)
    with share_of_cores(cores):
        requests = {name: run.sized_here() for name, run in runs.items()}
        local.Runner(send, threading.Event(), 1, budget, threads=1).run(requests)
