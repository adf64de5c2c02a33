"""`jaxsched algorithms`."""

import dataclasses
from typing import Annotated

import typer

from jaxsched.cli.terminal import aligned


def algorithms(
    name: Annotated[str | None, typer.Argument(help="Show only this algorithm.")] = None,
) -> None:
    """List the algorithms with what they support, their settings and defaults.

    \b
    Example:
      jaxsched algorithms nsga2
    """
    from jaxsched.algorithms import ALGORITHMS, create
    from jaxsched.algorithms.support import supported_by

    for method in map(create, [name] if name else ALGORITHMS):
        summary = (method.__doc__ or "").strip().splitlines()[0]
        typer.echo(f"{method.name}: {summary}")
        typer.echo(f"  for {' and '.join(method.shops)} shops; timing {method.timing}")
        allowed = supported_by(method)
        features = "every feature" if allowed is None else ", ".join(sorted(allowed))
        typer.echo(f"  supports {features or 'only basic shops'}")
        rows = []
        for field in dataclasses.fields(method):  # type: ignore[arg-type]
            default, choices = method.settings[field.name], field.metadata["choices"]
            text = field.metadata["help"] + (f": {', '.join(choices)}" if choices else "")
            rows.append([f"  {field.name}", "by instance" if default is None else default, text])
        typer.echo(aligned(rows, right=False) + "\n")
