"""Searching a flow shop."""
