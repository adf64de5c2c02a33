"""Where earlier releases had `jaxsched.bench.measuring`."""

from jaxsched.moved import names_of

__getattr__ = names_of("bench.measuring")
