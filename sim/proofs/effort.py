"""A limit on work that is the same on every machine, so that a verdict never depends on the clock."""

SECOND = 1_000_000  # units in a nominal second


class OutOfEffort(Exception):
    pass


class Effort:
    def __init__(self, units: float, parent: "Effort | None" = None) -> None:
        self.left, self._parent = units, parent

    def part(self, units: float) -> "Effort":
        """At most this much of what is left. What the part spends is spent here too."""
        return Effort(min(units, self.left), self)

    def spend(self, units: float) -> None:
        """Refused only if nothing was left before, so that an answer in hand is never lost."""
        if self.left <= 0:
            raise OutOfEffort
        self.charge(units)

    def charge(self, units: float) -> None:
        """For work that must be done whatever is left."""
        effort = self
        while effort is not None:
            effort.left -= units
            effort = effort._parent
