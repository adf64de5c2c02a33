from . import indicators as indicators
from .archive import Archive
from .dominance import dominates, nondominated, rank, repeats
from .scalarisation import conic, spread_weights, tchebycheff, weighted_sum
from .survival import Survivors, crowding, survive

__all__ = [
    "Archive",
    "Survivors",
    "conic",
    "crowding",
    "dominates",
    "nondominated",
    "rank",
    "repeats",
    "spread_weights",
    "survive",
    "tchebycheff",
    "weighted_sum",
]
