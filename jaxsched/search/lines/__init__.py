"""The walkers of a flow shop with buffers, factories, speeds or idle power."""
