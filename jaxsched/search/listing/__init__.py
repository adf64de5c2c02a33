"""Annealing on the sequence itself, for shops whose rules serve operations in its order."""
