"""The sequential search of `auto`, as plain loops that Numba compiles. Nothing here uses JAX."""
