"""What a beam without a reading means on this laser: open space, a failure, or a laser that has died."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ..geometry import Array, run_lengths
from ..scan import FAILED, NO_RETURN, Scan

_FADING = 0.8  # of the laser's range: a surface this far may run on out of reach
_OPENING, _WIDE = 4, 10  # beams in a row: more than chance failures mostly make, and more than they ever do
_INDOOR_RANGE = 6.0  # metres: an ordinary hall outruns a laser that reaches no further
_FEW = 0.05  # of the beams: so many may vanish from one scan to the next, as when someone walks off


class Silence:
    """REP 117 asks for inf, but many drivers say 0 or NaN for "no return", as they do for a failure.

    Such a laser gives itself away where a wall leaves its range: the readings climb to the limit, and then fail.
    """

    def __init__(self) -> None:
        self.says_inf = self._fades = self.surrounded = self._has_seen = False

    @property
    def failed_means_open(self) -> bool:
        return self._fades and not self.says_inf

    def read(self, scan: Scan) -> Scan | None:
        """`scan` with NO_RETURN where the laser means that and nowhere else, or None if the laser seems dead."""
        failed = np.isnan(scan.ranges)
        self.says_inf = self.says_inf or bool((scan.ranges == NO_RETURN).any())
        if not (self.says_inf or self._fades) and failed.any():
            in_a_hall = not self._has_seen and scan.max_range <= _INDOOR_RANGE and 2 * scan.zeros > len(failed)
            self._fades = in_a_hall or _fades_out(scan, failed)
        if scan.usable:
            near = scan.ranges[scan.hits] < _FADING * scan.max_range
            self._has_seen, self.surrounded = True, np.count_nonzero(near) > _FEW * len(failed)
        elif self.surrounded or not self.failed_means_open or not len(failed):
            return None  # walls leave the range bit by bit, never all at once
        silent = (scan.ranges == NO_RETURN) | (failed & self.failed_means_open)
        if not silent.any():
            return scan
        lost = silent & (run_lengths(silent) < _OPENING)
        return replace(scan, ranges=np.where(lost, FAILED, np.where(silent, NO_RETURN, scan.ranges)))


def _fades_out(scan: Scan, failed: Array) -> bool:
    known = np.flatnonzero(~failed)
    gaps = np.flatnonzero(np.diff(np.concatenate([[-1], known, [len(failed)]])) > _WIDE)
    beside = np.concatenate([[0.0], scan.ranges[known], [0.0]])
    return bool((np.maximum(beside[gaps], beside[gaps + 1]) > _FADING * scan.max_range).any())
