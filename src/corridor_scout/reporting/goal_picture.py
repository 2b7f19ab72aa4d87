"""The picture of one goal, for its client and for `explain` alike."""

from __future__ import annotations

from typing import Mapping

from ..geometry import Array, Pose
from ..plot import GREEN, PURPLE, PlanView


def draw_goal(view: PlanView, target: Pose | None, layers: Mapping[str, Array]) -> None:
    """All but the map and the robot. `layers` are points on the map, by the names that they have in a record."""
    layers = {name: points for name, points in layers.items() if len(points)}
    if "keep_out" in layers:
        view.points(layers["keep_out"], "keep-out zones", PURPLE, 1.0)
    if "route" in layers:
        view.path(layers["route"], "planned route", GREEN, "--")
    if "path" in layers:
        view.path(layers["path"], "path driven")
    if "laser" in layers:
        view.points(layers["laser"])
    if "blockage" in layers:
        view.blockage(layers["blockage"])
    if target is not None:
        view.goal(target)
