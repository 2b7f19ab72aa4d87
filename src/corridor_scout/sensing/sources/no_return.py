"""What a beam without a reading means on this laser: open space, a blind sector, a failure, or a laser that has died.

REP 117 asks for inf where no echo comes, but many drivers say 0, NaN, -inf or a number beyond their range. The same
words also stand for failed beams, for things too near to measure, and for sectors that a filter has blanked.
"""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np

from ...geometry import Array, run_lengths
from ...scan import FAILED, NO_RETURN, OWN_BODY, Scan
from .blind_zone import BLIND_RANGE
from .field_of_view import SECTORS, sectors_of

_FADING = 0.8  # of the laser's range: a surface this far may run on out of reach
_OPENING, _WIDE = 4, 10  # beams in a row: more than chance failures mostly make, and more than they ever do
_INDOOR_RANGE = 6.0  # metres: an ordinary hall outruns a laser that reaches no further
_FEW = 0.05  # of the beams: so many may vanish from one scan to the next, as when someone walks off
_BESIDE = math.radians(5)  # round a beam that says "no echo", its neighbours that say the same are believed too
_SWING = 0.25  # radians by which an opening may move from one scan to the next
_WRAPPED = math.pi / 2  # nothing covers more of the view without showing its sides


class Silence:
    """`has_own_word` is true of a laser that says inf or a number beyond its range where no echo comes.

    `directions` are the sectors in which the last scan could have met something.
    """

    def __init__(self) -> None:
        self.has_own_word = self._says_inf = False
        self._fades = self._minus_inf_opens = self.surrounded = self._has_seen = False
        self._has_returned, self.directions = np.zeros(SECTORS, bool), np.zeros(SECTORS, bool)
        self._openings = np.zeros(SECTORS, bool)  # where the last scan had -inf that was not taken for a near thing

    @property
    def failed_means_open(self) -> bool:
        return (self._fades or self._minus_inf_opens) and not self.has_own_word

    def read(self, scan: Scan) -> Scan | None:
        """`scan` with NO_RETURN where the laser means that and nowhere else, or None if the laser seems dead."""
        words, sectors = scan.ranges if scan.words is None else scan.words, sectors_of(scan.bearings)
        self._says_inf |= bool((words == math.inf).any())
        self.has_own_word |= self._says_inf or bool(self._proven(scan.ranges == NO_RETURN, sectors, scan.step).any())
        scan = self._without_false_contacts(replace(scan, words=None), words == -math.inf, sectors)
        failed = np.isnan(scan.ranges)
        if not (self.has_own_word or self._fades) and failed.any():
            in_a_hall = not self._has_seen and scan.max_range <= _INDOOR_RANGE and 2 * scan.zeros > len(failed)
            self._fades = in_a_hall or _fades_out(scan, failed)
        if scan.usable:
            near = scan.ranges[scan.hits] < _FADING * scan.max_range
            self._has_seen, self.surrounded = True, np.count_nonzero(near) > _FEW * len(failed)
        elif self.surrounded or not self.failed_means_open or not len(failed):
            return None  # walls leave the range bit by bit, never all at once
        silent = (scan.ranges == NO_RETURN) | (failed & self.failed_means_open)
        self._has_returned[sectors[scan.hits]] = True
        believed = silent & ((words == math.inf) if self._says_inf else self._proven(silent, sectors, scan.step))
        looking = (self._has_returned[sectors] | believed) & (scan.ranges != OWN_BODY) & (believed | ~silent)
        self.directions = np.bincount(sectors[looking], minlength=SECTORS) > 0
        if not silent.any():
            return scan
        believed &= run_lengths(silent) >= _OPENING
        return replace(scan, ranges=np.where(believed, NO_RETURN, np.where(silent, FAILED, scan.ranges)))

    def _proven(self, silent: Array, sectors: Array, step: float) -> Array:
        """A sector that has never returned anything may be blanked, so its silence proves nothing."""
        proven = silent & self._has_returned[sectors]
        if proven.any():  # a blanked beam may share its sector with one that is not
            proven &= (run_lengths(proven) - 1) * step > 2 * math.tau / SECTORS
        return _widened(proven, _BESIDE / step)

    def _without_false_contacts(self, scan: Scan, flagged: Array, sectors: Array) -> Scan:
        """With failed beams in place of things too near to measure, once -inf has turned out to mean "no echo"."""
        if self.has_own_word or not flagged.any():
            self._openings[:] = False
            return scan
        near = flagged & ~np.isnan(scan.ranges)
        if not self._minus_inf_opens:
            self._minus_inf_opens = near.any() and self._opens(scan, near, sectors)
            narrow = flagged & ~near & (run_lengths(flagged) >= _OPENING)
            self._openings = np.bincount(sectors[_widened(narrow, _SWING / scan.step)], minlength=SECTORS) > 0
        return replace(scan, ranges=np.where(flagged, FAILED, scan.ranges)) if self._minus_inf_opens else scan

    def _opens(self, scan: Scan, near: Array, sectors: Array) -> bool:
        """Whether a run of -inf is no near thing. Such a thing shows its sides or comes at once, and walls fade out."""
        others = np.flatnonzero(scan.hits & ~near)
        edges = np.flatnonzero(np.diff(np.concatenate([[False], near, [False]]))).reshape(-1, 2)
        for first, end in edges if len(others) else ():
            place = others.searchsorted(first)
            sides = scan.ranges[others[max(place - 1, 0) : place + 1]]
            grown = self._openings[sectors[first:end]].any()
            fading, wide = sides.max() > _FADING * scan.max_range, (end - first) * scan.step > _WRAPPED
            if sides.min() > BLIND_RANGE and (fading or wide or grown):
                return True
        return False


def _widened(chosen: Array, beams: float) -> Array:
    reach = min(int(beams), (len(chosen) - 1) // 2)
    return np.convolve(chosen, np.ones(2 * reach + 1), "same") > 0 if chosen.any() else chosen


def _fades_out(scan: Scan, failed: Array) -> bool:
    """A laser gives its word for "no echo" away where a wall leaves its range: the readings climb, and then fail."""
    known = np.flatnonzero(~failed)
    gaps = np.flatnonzero(np.diff(np.concatenate([[-1], known, [len(failed)]])) > _WIDE)
    beside = np.concatenate([[0.0], scan.ranges[known], [0.0]])
    beside[np.isinf(beside)] = 0.0
    return bool((np.maximum(beside[gaps], beside[gaps + 1]) > _FADING * scan.max_range).any())
