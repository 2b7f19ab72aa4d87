"""What is kept of one run. It imports nothing of the product, so that scores of any revision can be compared."""

from __future__ import annotations

from typing import NamedTuple

CRASHED = "crashed"


class Score(NamedTuple):
    """`arrived` is None where nothing is to be reached. `clearance` is the least of the run, in metres.

    Of the `cylinders` that should be reported, `right` were, within the scene's tolerance. `false` counts the reports
    of anything else. `flaws` names what else went wrong, such as a false alarm.
    """

    outcome: str
    arrived: bool | None = None
    contacts: int = 0
    time: float = 0.0
    clearance: float = 0.0
    cylinders: int = 0
    right: int = 0
    false: int = 0
    flaws: tuple[str, ...] = ()

    @property
    def faults(self) -> list[str]:
        """In words; empty for a faultless run."""
        counts = (self.contacts, "contacts"), (self.cylinders - self.right, "missed"), (self.false, "false")
        failed = [self.outcome] * (self.arrived is False)
        return [*failed, *(f"{count} {name}" for count, name in counts if count), *self.flaws]
