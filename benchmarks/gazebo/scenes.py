"""The worlds that are driven in Gazebo."""

from __future__ import annotations

import math
from pathlib import Path
from typing import NamedTuple

import numpy as np

from corridor_scout.geometry import Array, Pose, as_complex
from corridor_scout.planning.map_file import save_map
from corridor_scout.sim.maps import derive_map
from corridor_scout.sim.people import LEG, Walk

from ..worlds import encounters, passages
from ..worlds.outside import BARN_GOAL, BARN_START, BARN_TIME, COURSE_GOAL, COURSE_ORIGIN

PASSAGES = {"corridor": ("straight", 0.66), "bend": ("bend", 0.70)}
ENCOUNTERS = {kind.replace(" ", "_"): kind for kind in encounters.KINDS}
_TRIP_TIME = 180.0


class Scene(NamedTuple):
    """`start`, `goals` and `map_pose` are in the world. Without a `map`, the map frame lies at the start."""

    name: str
    robot: str
    world: Path
    map: Path | None
    map_pose: Pose
    start: Pose
    goals: tuple[Pose, ...]
    time_limit: float = _TRIP_TIME
    walks: tuple[Walk, ...] = ()


def library(data: Path) -> Scene:
    """There and back."""
    folder, goals = data / "worlds" / "course", (COURSE_ORIGIN @ COURSE_GOAL, COURSE_ORIGIN @ Pose(yaw=math.pi))
    world, map_file = folder / "robotics_library.world", folder / "map.yaml"
    return Scene("library", "disc", world, map_file, COURSE_ORIGIN, COURSE_ORIGIN, goals)


def barn(data: Path) -> list[Scene]:
    worlds = sorted((data / "worlds" / "barn").glob("*.world"), key=lambda path: int(path.stem.rpartition("_")[2]))
    return [
        Scene(path.stem, "skid_steer", path, None, BARN_START, BARN_START, (BARN_GOAL,), BARN_TIME) for path in worlds
    ]


def passage(name: str, seed: int, folder: Path) -> Scene:
    """One of the generated passages or encounters. Its world and map are written into `folder`."""
    if name in ENCOUNTERS:
        mission, walks = encounters.generate(ENCOUNTERS[name], seed, round_robot=True)
    else:
        mission, walks = passages.generate(seed, *PASSAGES[name]), []
    name = f"{name}_{seed}"
    start = Pose(mission.settings.sim.x, mission.settings.sim.y, mission.settings.sim.yaw)
    world, map_file = folder / f"{name}.world", folder / f"{name}.yaml"
    _write_world(mission.world.walls, len(walks), world)
    save_map(derive_map(mission.world, start, 0.05), map_file)
    return Scene(name, "disc", world, map_file, Pose(), start, (mission.target,), walks=tuple(walks))


def _write_world(boxes: tuple[Array, ...], people: int, path: Path) -> None:
    parts = ['<collision name="floor"><geometry><plane><normal>0 0 1</normal></plane></geometry></collision>']
    for number, corners in enumerate(map(as_complex, boxes)):
        middle, along, across = corners.mean(), corners[1] - corners[0], corners[2] - corners[1]
        parts.append(
            f'<collision name="wall_{number}"><pose>{middle.real} {middle.imag} 0.5 0 0 {np.angle(along)}</pose>'
            f"<geometry><box><size>{abs(along)} {abs(across)} 1</size></box></geometry></collision>"
        )
    model = f'<model name="building"><static>true</static><link name="link">{"".join(parts)}</link></model>'
    for number in range(2 * people):  # under the floor, until `crowd` places them
        model += (
            f'<model name="leg_{number}"><pose>0 0 -5 0 0 0</pose><link name="link"><kinematic>true</kinematic>'
            f'<gravity>false</gravity><collision name="leg"><geometry><cylinder><radius>{LEG}</radius>'
            "<length>0.7</length></cylinder></geometry></collision></link></model>"
        )
    path.write_text(f'<sdf version="1.6"><world name="passage">{model}</world></sdf>')
