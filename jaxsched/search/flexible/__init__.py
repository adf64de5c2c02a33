"""Searching a flexible shop."""
