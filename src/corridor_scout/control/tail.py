"""Keeps a robot with corners from swinging its tail into someone whom it has lost from view beside it.

They may have stepped on, and stopped anywhere along that side. So the robot drives straight on, or turns towards them,
until it has left their last place behind or they have had time to go.
"""

from __future__ import annotations

from ..geometry import Velocity
from ..sensing.observation import Observation
from ..sensing.tracking.dynamic_obstacle import DynamicObstacle
from ..shape import Shape

_LINGER = 2.5  # seconds after their track has ended


class Tail:
    def __init__(self, shape: Shape) -> None:
        self._shape = shape
        self._known: dict[int, tuple[float, DynamicObstacle]] = {}  # when and where each was last tracked, by odometry

    def observe(self, seen: Observation) -> None:
        self._known = {key: each for key, each in self._known.items() if abs(seen.time - each[0]) < _LINGER}
        self._known.update(
            {m.id: (seen.time, m.seen_from(seen.odometry)) for m in seen.dynamic_obstacles if m.has_moved}
        )

    def beside(self, seen: Observation) -> list[DynamicObstacle]:
        """Those whom the tail could reach unseen, in the base frame."""
        shape = self._shape
        if shape.is_round or seen.field_of_view.all_round:
            return []
        dynamic_obstacles = (each.seen_from(seen.odometry.inverse()) for _, each in self._known.values())
        abreast = (each for each in dynamic_obstacles if -shape.back < each.place.real < shape.front)
        return [each for each in abreast if abs(each.place.imag) < shape.radius + each.reach]

    def limit(self, wanted: Velocity, seen: Observation) -> Velocity:
        turns_away = any(wanted.angular * each.place.imag < 0 for each in self.beside(seen))
        return Velocity(wanted.linear) if turns_away else wanted
