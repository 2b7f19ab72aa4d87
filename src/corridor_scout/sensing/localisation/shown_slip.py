"""How much of a base's side slip its poses show. Without a map they may come from the wheels, which show none."""

from __future__ import annotations

import cmath

from ...geometry import Pose, clamp

_LARGEST = 0.3  # metres for each radian; a larger step is a jump of the localiser
_TELLING, _REMEMBERED = 0.02, 0.5  # sums of squares of the steps' turns


class ShownSlip:
    """Running least squares of the sideways steps on the turns."""

    def __init__(self) -> None:
        self._last: Pose | None = None
        self._slip = self._turns = 0.0

    @property
    def value(self) -> float | None:
        """None until the base has turned enough."""
        return self._slip if self._turns > _TELLING else None

    def note(self, pose: Pose) -> None:
        x, y, turn = (self._last or pose).inverse() @ pose
        self._last, self._turns = pose, min(self._turns + turn**2, max(_REMEMBERED, turn**2))
        if self._turns:
            aside = clamp(
                (complex(x, y) * cmath.rect(1.0, -turn / 2)).imag, -_LARGEST * abs(turn), _LARGEST * abs(turn)
            )
            self._slip += turn / self._turns * (aside - self._slip * turn)
