"""A user's own variant of a shop: its parts, how they are traced, and how the kernels call them."""
