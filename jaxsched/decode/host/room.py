"""The sizes and flags that decide a problem's shapes, so that several problems can share them."""


class Room(dict[str, int]):
    """Every such choice is asked of a room, which answers with the most that anyone has needed."""

    def at_least(self, name: str, needed: int) -> int:
        self[name] = max(self.get(name, 0), int(needed))
        return self[name]

    def has(self, name: str, is_needed: object) -> bool:
        return bool(self.at_least(name, bool(is_needed)))
