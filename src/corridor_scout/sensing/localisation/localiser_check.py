"""Weighs, over time, whether the localiser's pose or our own alignment is right."""

from __future__ import annotations

import math

import numpy as np

from ...geometry import Array, Pose, clamp
from .beam_model import CLEAR_EVIDENCE, HIT_CELLS, POOR_FIT, BeamModel

_LASTING = 1.5  # seconds of evidence that overrule the localiser
_FORGIVENESS = 0.05  # seconds of evidence that are forgotten in each second of agreement


class LocaliserCheck:
    """The localiser is `overruled` once beams have passed through walls at its pose, and not at ours, for a while.

    It is also overruled if it moves away from a pose on which we agreed, and fits the scan no better.

    Our pose `is_sound` if it explains the scan, is well constrained in x and y, and lies within the search `window`.
    If not, it is only the best of bad poses, and its distance from the localiser's is no measure of the error.
    """

    def __init__(self, window: Array) -> None:
        self._window = window
        self._evidence = self._sound_for = 0.0  # seconds
        self.overruled = self.is_sound = self._is_accused = False
        self._has_agreed = False  # with the localiser, since our own last jump

    def note_jump(self) -> None:
        """Our own pose has jumped."""
        self._has_agreed = False

    @property
    def confirmed(self) -> bool:
        """Whether our pose has differed from the localiser's, and has fitted the scan well, for a while."""
        return self._sound_for >= _LASTING

    @property
    def undecided(self) -> bool:
        """Whether the last scan spoke against the localiser, and it is too soon to say."""
        return self._is_accused and not self.overruled

    def weigh(self, model: BeamModel, ours: Pose, uncertainty: Array, reported: Pose, duration: float) -> None:
        """Adds one scan, which stands for `duration` seconds."""
        error, change = ours.offset_from(reported), -_FORGIVENESS
        tolerance = HIT_CELLS * model.grid.resolution + 2 * model.surfaces.noise
        if math.hypot(*error[:2], 2 * error[2]) > tolerance:
            fit, theirs = model.fit(ours), model.fit(reported)
            excess = theirs.through - fit.through
            change = math.copysign(abs(excess) > CLEAR_EVIDENCE, excess)
            if not change and self._has_agreed and fit.score > theirs.score - CLEAR_EVIDENCE:
                change = 1.0
            is_constrained = uncertainty[0, 0] + uncertainty[1, 1] < tolerance**2
            self.is_sound = bool(fit.score > POOR_FIT and is_constrained and (np.abs(error) < self._window).all())
            self._sound_for = self._sound_for + duration if self.is_sound else 0.0
        else:
            self.is_sound, self._sound_for, self._has_agreed = False, 0.0, True
        self._is_accused = change > 0
        self._evidence = clamp(self._evidence + change * duration, 0.0, 4 * _LASTING)  # so that it can turn
        self.overruled = self._evidence >= _LASTING or (self.overruled and self._evidence > 0)
