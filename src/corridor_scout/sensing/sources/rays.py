"""The one interface between a range sensor and the local map: an inverse sensor model, in the base frame."""

from __future__ import annotations

from typing import NamedTuple, Protocol

from ...geometry import Array


class Hits(NamedTuple):
    """The ends of rays. `places` are complex numbers, and `heights` are metres above the floor.

    `ranges` say from how far away the sensor measured each.
    """

    places: Array
    heights: Array
    ranges: Array


class Rays(Protocol):
    """What one message of a source says: where something is, and where nothing is. All else stays unknown."""

    @property
    def stamp(self) -> float: ...

    @property
    def layer(self) -> str:
        """Names the sensors that see the same things. Only their rays can clear what they have hit."""

    @property
    def hits(self) -> Hits:
        """Without the floor, the robot itself, and whatever it passes under."""

    @property
    def tolerances(self) -> Array | float:
        """How far each hit may lie from its cause. One that is so near a laser's point adds nothing to the map."""

    def misses(self, known: Hits) -> Array:
        """The evidence against each earlier hit of this layer, from 0 to 1. A hit is cleared once that adds up to 1.

        It is 1 where a ray has passed through the place or measured it anew, and 0 where the sensor cannot tell.
        """
