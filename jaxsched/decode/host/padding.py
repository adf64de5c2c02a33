"""Between an instance's own chromosomes and those of its padded problem, on the host."""

from typing import Any

import numpy as np

from jaxsched.decode.chromosomes import sorted_genes
from jaxsched.decode.kernels.evaluate import Tables
from jaxsched.decode.population import Population


def stripped(tables: Tables, rows: Population, padded: Tables) -> Population:
    """The `rows` of the `padded` tables without what `tables` lack."""
    sequence, assignment = map(np.asarray, rows)
    own = np.asarray(sorted_genes(tables))
    kept: Any = sequence[sequence <= own[-1]].reshape(len(sequence), len(own))
    return Population(kept, assignment[:, _places(tables, padded)])  # type: ignore[arg-type]


def widened(tables: Tables, rows: Population, padded: Tables) -> Population:
    """The reverse. `rows` may lack their last layers."""
    sequence, count = np.asarray(rows.sequence), rows.size
    more = np.asarray(sorted_genes(padded))[sequence.shape[1] :]
    assignment = np.zeros((count, padded.assignment_length), np.int32)
    if rows.assignment is not None:
        assignment[:, _places(tables, padded)[: rows.assignment.shape[1]]] = rows.assignment
    return Population(np.hstack([sequence, np.tile(more, (count, 1))]), assignment)  # type: ignore[arg-type]


def _places(tables: Tables, padded: Tables) -> np.ndarray:
    """Where each gene of an assignment of `tables` stands in one of `padded`."""
    places = list(range(len(tables.option_count)))
    firsts = {layer.name: layer.first for layer in padded.layers.places} if padded.layers else {}
    for layer in tables.layers.places if tables.layers else ():
        places += range(firsts[layer.name], firsts[layer.name] + layer.size)
    return np.array(places, int)
