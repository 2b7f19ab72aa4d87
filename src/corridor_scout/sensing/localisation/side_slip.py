"""The one estimate of how far the base slides sideways as it turns, by recursive least squares."""

from __future__ import annotations

from ...geometry import Pose, clamp
from .pose_history import chord_of

USUAL_SLIP = 0.15  # metres for each radian: a little more than a Jackal's
_RESOLUTION = 0.02  # metres for each radian, below which the estimate is noise
_FIRST_TURNS = 0.002  # square radians, summed over the steps: the weight of the starting value
_REMEMBERED_TURNS = 0.5  # the same sum at most, so that the estimate can change


class SideSlip:
    """`mean` is in metres to the left, for each radian. The laser odometry feeds it, and all others read it."""

    def __init__(self, start: float) -> None:
        self.mean = self._start = start
        self._turns = 0.0

    @property
    def unlearnt(self) -> float:
        """The share of the estimate that is still the starting value."""
        return _FIRST_TURNS / (_FIRST_TURNS + self._turns)

    @property
    def value(self) -> float:
        """`mean` without its noise, so that it is exactly 0 for a base that does not slide."""
        if abs(self.mean - self._start) < _RESOLUTION + USUAL_SLIP * self.unlearnt:
            return self._start
        return self.mean if abs(self.mean) > _RESOLUTION else 0.0

    @property
    def error(self) -> float:
        """By how much `value` may be off. No base skids twice alike."""
        return min(abs(self.value) + USUAL_SLIP * self.unlearnt, USUAL_SLIP)

    def gain(self, turn: float) -> float:
        """By how much a slope per radian changes, for a unit of residual in a step with this turn."""
        return turn / (_FIRST_TURNS + self._turns)

    def note(self, step: Pose) -> None:
        """Takes a step of the base that a scan has measured."""
        self._turns = min(self._turns + step.yaw**2, max(_REMEMBERED_TURNS, step.yaw**2))
        residual = chord_of(step).imag - self.mean * step.yaw
        self.mean = clamp(self.mean + self.gain(step.yaw) * residual, -2 * USUAL_SLIP, 2 * USUAL_SLIP)
