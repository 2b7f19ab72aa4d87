"""Decides what a beam without a reading means on this laser: open space, a blind sector, a failure, or a dead laser.

REP 117 asks for inf where no echo comes, but many drivers give another sentinel value: 0, NaN, -inf or a number beyond
their range. The same values also stand for failed beams, for things too near to measure, and for sectors that a filter
has blanked. A value is taken for open space only while there is lasting evidence: walls that leave the laser's range
must keep ending in it.
"""

from __future__ import annotations

import math
from dataclasses import replace
from typing import Iterator

import numpy as np

from ...geometry import Array, run_lengths, runs
from ...scan import FAILED, NO_RETURN, OWN_BODY, Scan
from .blind_zone import BLIND_RANGE
from .cadence import MAX_PERIOD
from .field_of_view import SECTORS, sectors_of

_FADING = 0.8  # of the laser's range: a surface this far may run on out of reach
_OPENING = 4  # beams in a row, which is more than chance failures make
_LASTING = 4.0  # scans' worth of evidence, from which a sentinel value is believed
_MEMORY = 150  # scans in which that evidence fades to 1/e
_INDOOR_RANGE = 6.0  # metres: a laser with no more range often gets no return in an ordinary hall
_SUDDEN_LOSS = 1.0  # radians of echoes that cannot vanish from one scan to the next: walls leave the range bit by bit
_ECHOES_LEFT = 0.25  # of the echoes at most, after such a loss
_SWING = 0.25  # radians by which an opening may move from one scan to the next
_IN_FRONT = 0.2  # metres by which a thing stands before its background, and a door in its frame does not


class NoReturnModel:
    """`declared` is the setting robot/no_return. `directions` are the sectors in which the last scan could see."""

    def __init__(self, declared: str = "auto") -> None:
        self._declared = declared
        self._evidence = dict.fromkeys(("inf", "beyond", "zero", "nan", "minus_inf"), 0.0)  # inf outranks the others
        self._has_returned, self.directions = np.zeros(SECTORS, bool), np.zeros(SECTORS, bool)
        self._openings = np.zeros(SECTORS, bool)  # round where the last scan had -inf that was no near thing
        self._echoes = 0.0  # radians of the last good scan in which something was well within range
        self._read_at = -math.inf

    @property
    def sentinel(self) -> str:
        """The name of the value that means open space; empty while that is unknown."""
        if self._declared != "auto":
            return self._declared
        return next((name for name, evidence in self._evidence.items() if evidence >= _LASTING), "")

    @property
    def is_ambiguous(self) -> bool:
        """Whether its value for open space may also be its value for something too near."""
        return self.sentinel not in ("inf", "beyond")

    def read(self, scan: Scan) -> Scan | None:
        """`scan` with NO_RETURN where the laser means that and nowhere else, or None if the laser seems dead."""
        sectors, beams = sectors_of(scan.bearings), _sentinel_beams(scan)
        scan = self._without_false_too_near(replace(scan, raw=None), beams["minus_inf"], sectors)
        if self._has_lost_its_echoes(scan):
            return None
        self._has_returned[sectors[scan.hits]] = True
        self._learn(scan, beams, sectors)
        unread = ~scan.hits & (scan.ranges != OWN_BODY)
        named = beams.get(self.sentinel, beams["inf"]) & unread
        if not (
            scan.hits.any() or (named | beams["inf"] | beams["beyond"]).any() or _is_in_a_hall(scan, beams["zero"])
        ):
            return None
        self._echoes = np.count_nonzero(scan.ranges[scan.hits] < _FADING * scan.max_range) * scan.step
        is_open = beams["inf"].copy()
        if named.any():
            is_open |= named & _widened(self._proven(named, sectors, scan.step), _SWING / 3 / scan.step)
        looking = is_open | (self._has_returned[sectors] & (scan.hits | (np.isnan(scan.ranges) & ~named)))
        self.directions = np.bincount(sectors[looking], minlength=SECTORS) > 0
        is_open &= run_lengths(named | beams["inf"]) >= _OPENING
        return replace(scan, ranges=np.where(is_open, NO_RETURN, np.where(unread, FAILED, scan.ranges)))

    def _has_lost_its_echoes(self, scan: Scan) -> bool:
        """Whether most have gone at once. While some are left, the robot may also have been moved to a larger room."""
        echoes, after_a_break = np.count_nonzero(scan.hits) * scan.step, abs(scan.stamp - self._read_at) > MAX_PERIOD
        self._read_at = scan.stamp
        if echoes:
            self._echoes *= 0.0 if after_a_break else 1 - 1 / _MEMORY
        return self._echoes > max(_SUDDEN_LOSS, echoes / _ECHOES_LEFT)

    def _learn(self, scan: Scan, beams: dict[str, Array], sectors: Array) -> None:
        for name, chosen in beams.items():
            count = np.count_nonzero(chosen)
            if 2 * count < len(chosen):  # in open space, no wall is there to renew the evidence
                self._evidence[name] *= 1 - 1 / _MEMORY
            if count >= _OPENING:
                self._evidence[name] += self._support(name, chosen & ~scan.hits, scan, sectors)

    def _support(self, name: str, chosen: Array, scan: Scan, sectors: Array) -> int:
        """How much this scan speaks for a value, which the `chosen` beams have read."""
        lengths = chosen * run_lengths(chosen)
        if name == "inf":
            return int(lengths.max() >= _OPENING)
        if name == "beyond":  # a filter blanks with it, but not where the laser has had echoes
            return int(self._proven(lengths >= _OPENING, sectors, scan.step).any())
        beside = scan.ranges[_widened(lengths > 2 * _OPENING, 1) & scan.hits]
        fades_out = (beside > _FADING * scan.max_range).any()
        return int(fades_out) + int(name == "zero" and _is_in_a_hall(scan, chosen))

    def _proven(self, chosen: Array, sectors: Array, step: float) -> Array:
        """A sector that has never returned anything may be blanked, so the lack of an echo proves nothing there."""
        proven = chosen & self._has_returned[sectors]
        if proven.any():  # a blanked beam may share its sector with one that is not
            proven &= (run_lengths(proven) - 1) * step > 2 * math.tau / SECTORS
        return proven

    def _without_false_too_near(self, scan: Scan, flagged: Array, sectors: Array) -> Scan:
        """With failed beams in place of those runs of -inf that cannot be something too near to measure.

        A near object has close returns at its edges, or appears suddenly. An opening grows, or has far edges.
        """
        if not flagged.any() or self.sentinel not in ("", "minus_inf"):
            self._openings[:] = False
            return scan
        near, others = flagged & scan.hits, np.flatnonzero(scan.hits & ~flagged)
        near &= self.sentinel != "minus_inf"
        for first, end in runs(near) if len(others) else ():
            place = others.searchsorted(first)
            sides = scan.ranges[others[max(place - 1, 0) : place + 1]]
            fading, wide = sides.max() > _FADING * scan.max_range, (end - first) * scan.step > math.pi / 2
            if sides.min() > BLIND_RANGE and (fading or wide or self._openings[sectors[first:end]].any()):
                near[first:end] = False
        opening = flagged & ~near & (run_lengths(flagged) >= _OPENING)
        self._openings = np.bincount(sectors[_widened(opening, _SWING / scan.step)], minlength=SECTORS) > 0
        return replace(scan, ranges=np.where(flagged & ~near & (scan.ranges != OWN_BODY), FAILED, scan.ranges))


def dark_objects(
    scan: Scan, beams: Array, distances: Array, no_echo: Array, passed: Array
) -> Iterator[tuple[Array, bool]]:
    """Yields a mask of the known points of each object that gives no echo, and whether that object has left.

    The points lie on `beams`, at `distances`.
    A dark thing returns nothing, but it still hides the wall behind it: the gap in that wall has just its width. A
    thing that stood before a real opening has left if echoes have `passed` the parts of it beside that opening.
    """
    echoes = scan.hits.nonzero()[0]
    gaps = echoes.searchsorted(beams + 0.5)
    for gap in np.unique(gaps[no_echo & (gaps > 0) & (gaps < len(echoes))]):
        first, last = echoes[gap - 1 : gap + 1]
        sides, half_angle = scan.ranges[[first, last]], (last - first) * scan.step / 2
        background = sides.min() * math.cos(min(half_angle, math.pi / 2))
        shadow = no_echo & (gaps == gap) & (distances < background - _IN_FRONT)
        if sides.max() < _FADING * scan.max_range and shadow.any() and 2 * np.ptp(beams[shadow]) + 3 >= last - first:
            depth = distances[shadow].mean()
            beside = passed & (np.abs(beams - (first + last) / 2) * scan.step < half_angle + _IN_FRONT / depth)
            beside &= (np.abs(distances - depth) < _IN_FRONT) & (
                np.fmax(scan.ranges[beams], 0.0) > depth + 2 * _IN_FRONT
            )
            yield shadow, np.count_nonzero(beside) > _OPENING


def _sentinel_beams(scan: Scan) -> dict[str, Array]:
    """The beams that read each value."""
    raw = scan.ranges if scan.raw is None else scan.raw
    inf = raw == math.inf
    beyond = (scan.ranges == NO_RETURN) & ~inf
    return {"inf": inf, "beyond": beyond, "zero": raw == 0, "nan": np.isnan(raw), "minus_inf": raw == -math.inf}


def _is_in_a_hall(scan: Scan, zeros: Array) -> bool:
    return scan.max_range <= _INDOOR_RANGE and 2 * np.count_nonzero(zeros) > len(zeros)


def _widened(chosen: Array, beams: float) -> Array:
    reach = min(int(beams), (len(chosen) - 1) // 2)
    return np.convolve(chosen, np.ones(2 * reach + 1), "same") > 0 if chosen.any() else chosen
