"""Local search for any problem, in batches: many walkers, each of which tries many neighbours."""
