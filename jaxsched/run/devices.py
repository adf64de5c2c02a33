"""Choosing the local devices that a run or a sweep uses."""

from collections.abc import Sequence
from typing import Any

import jax

from jaxsched.device.callback import allow_callbacks
from jaxsched.device.forks import refuse_if_forked
from jaxsched.device.kernel import on_cpu
from jaxsched.device.mesh import devices_in_use
from jaxsched.model.errors import InputError
from jaxsched.model.notices import say_once
from jaxsched.run.request import Request

Devices = int | str | Sequence[Any] | None
"""A count, "all", or JAX devices. None leaves the choice to the size of the work."""

# With fewer chromosomes each, devices would mostly wait for one another.
_ROWS_PER_DEVICE = 1024


def local_devices(wanted: Devices) -> list[Any]:
    """The devices that `wanted` names: unless it lists them, local ones like the default device.

    XLA compiles a program for one kind of device, so different cards cannot share any work.
    """
    refuse_if_forked()
    allow_callbacks()
    default = devices_in_use()[0]
    alike = [device for device in _present() if _kind(device) == _kind(default)]
    if wanted is None or wanted == "all":
        return alike
    if str(wanted).isdecimal() and 1 <= int(str(wanted)) <= len(alike):
        return alike[: int(str(wanted))]
    listed = list(wanted) if isinstance(wanted, Sequence) else [wanted]
    if listed and all(isinstance(device, jax.Device) for device in listed):
        if len(kinds := dict.fromkeys(map(_kind, listed))) > 1:
            raise InputError(f"must be of one kind, found {' and '.join(kinds)}", "devices")
        return list(dict.fromkeys(listed))
    seen = "that JAX sees" if alike == _present() else f"of the kind {_kind(default)}"
    cause = f'expected "all" or a count from 1 to {len(alike)}, the devices {seen}'
    raise InputError(f"{cause}, found {wanted!r}", "devices")


def tell_of_idle_devices(wanted: Devices) -> None:
    """For work that would take every device: say which are left out for their kind."""
    used = _kind(devices_in_use()[0])
    idle = [kind for kind in dict.fromkeys(map(_kind, _present())) if kind != used]
    if idle and wanted in (None, "all"):
        say_once(
            f"different cards cannot share work, so this uses {used} and not {' or '.join(idle)}; "
            "CUDA_VISIBLE_DEVICES chooses others, and a sweep with --ray local uses all"
        )


def _present() -> list[Any]:
    return devices_in_use()[0].client.local_devices()


def _kind(device: Any) -> str:
    return device.device_kind


def devices_for(request: Request, wanted: Devices) -> list[Any]:
    """The devices that share the population of one run."""
    devices = local_devices(wanted)
    is_small = request.algorithm.chromosome_count < _ROWS_PER_DEVICE * len(devices)
    if wanted is None and is_small:
        return devices_in_use()[:1]
    tell_of_idle_devices(wanted)
    return devices[:1] if request.is_host_paced and on_cpu() else devices


def device_name() -> str:
    """The devices in use, in a few words."""
    first, *others = devices_in_use()
    name = "cpu" if first.platform == "cpu" else f"{first.platform} ({first.device_kind})"
    return f"{len(others) + 1} x {name}" if others else name
