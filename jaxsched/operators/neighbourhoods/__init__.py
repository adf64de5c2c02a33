"""Local search: the neighbours of a chromosome, and ways to choose among them."""

from jaxsched.earlier.modules import names_of

__getattr__ = names_of("operators")
