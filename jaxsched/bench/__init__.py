"""Measuring a device and proving its values. Internal: nothing here is exported."""

__all__: list[str] = []
