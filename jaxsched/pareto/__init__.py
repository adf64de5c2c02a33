"""Ranks, crowding, survival, the archive and scalarisation. All objectives are minimised.

Names are listed in `__init__.pyi` and load on first use, so that `indicators` needs no JAX.
"""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
