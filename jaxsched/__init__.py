"""Multi-objective shop scheduling on JAX.

Names are listed in `__init__.pyi` and load on first use, so reading, converting and checking
files never loads JAX.
"""

import lazy_loader

from jaxsched.earlier import modules as _earlier_modules

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
_earlier_modules.install()
