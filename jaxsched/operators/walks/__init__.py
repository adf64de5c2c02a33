"""Local search on the graph of one flexible-shop schedule: the walkers of `auto`."""
