"""Every setting, with its one default and its range. docs/interface.md says what each means."""

from __future__ import annotations

import math
from dataclasses import dataclass, fields
from pathlib import Path
from typing import Any, Mapping

from .errors import InputError
from .files import AnyPath, read_yaml
from .robot import Robot
from .scan import MAX_BEAMS
from .schema import Section, choice, number, rows

METHODS = ("fusion", "circle_fit", "distance_map", "pole")
MAX_COORDINATE = 10_000.0
USUAL_SOURCES = ("rgbd_scan", "sonar_base")  # Tiago's


@dataclass(frozen=True)
class Frames(Section):
    prefix: str = ""
    map: str = "map"
    base: str = "base_link"
    odom: str = "odom"
    floor: str = "base_footprint"
    base_height: float = number(0.0, -1.0, 3.0)  # above the floor, if tf has no frame there

    def full(self, name: str) -> str:
        """With the prefix, unless a leading slash marks the frame as shared between robots."""
        prefix = "" if name.startswith("/") else self.prefix.strip("/")
        return f"{prefix}/{name}".strip("/")


@dataclass(frozen=True)
class Topics(Section):
    scan: str = "scan"
    extra_scans: str = ""
    obstacle_sources: str = "auto"

    @property
    def scans(self) -> list[str]:
        return list(dict.fromkeys([self.scan.strip() or "scan", *self.extra_scans.replace(",", " ").split()]))

    @property
    def sources(self) -> dict[str, bool]:
        """The topics of the obstacle sources, and whether each must be there. Those that `auto` stands for need not."""
        names = self.obstacle_sources.replace(",", " ").split()
        usual = dict.fromkeys(USUAL_SOURCES if "auto" in names else (), False)
        return {**usual, **{name: True for name in names if name not in ("auto", "none")}}


@dataclass(frozen=True)
class Detection(Section):
    method: str = choice(*METHODS)
    min_radius: float = number(0.10, 0.005, 2.0)
    max_radius: float = number(0.30, 0.005, 2.0)
    scans_at_rest: int = number(10, 1, 100)
    min_confidence: float = number(0.5, 0.01, 0.999)
    include_mapped: bool = False

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.min_radius > self.max_radius:
            raise InputError(f"min_radius ({self.min_radius:g}) exceeds max_radius ({self.max_radius:g})")


@dataclass(frozen=True)
class Navigation(Section):
    passage_width: float = number(2.8, 1.1, 10.0)
    goal_tolerance: float = number(0.2, 0.01, 5.0)
    yaw_tolerance: float = number(0.2, 0.01, math.pi)
    map_tolerance: float = number(0.17, 0.0, 1.0)
    blocked_patience: float = number(5.0, 0.0, 600.0)
    sensor_patience: float = number(5.0, 0.0, 600.0)
    navigator_patience: float = number(30.0, 0.0, 3600.0)
    progress_patience: float = number(30.0, 1.0, 3600.0)
    clock_patience: float = number(30.0, 0.0, 3600.0)
    cancel_patience: float = number(15.0, 1.0, 600.0)
    arm_patience: float = number(60.0, 0.0, 3600.0)
    localisation_error: float = number(0.6, 0.0, 3.0)
    map: str = choice("auto", "static", "live")
    rescue: bool = False
    blind_reverse_distance: float = number(0.0, 0.0, 2.0)
    keep_to: str = choice("right", "left")
    person_patience: float = number(60.0, 0.0, 3600.0)


@dataclass(frozen=True)
class Records(Section):
    when: str = choice("failure", "always", "never")
    duration: float = number(60.0, 1.0, 600.0)
    max_size: float = number(50.0, 10.0, 1000.0)  # megabytes
    max_folder_size: float = number(500.0, 10.0, 1e6)

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.max_size > self.max_folder_size:
            raise InputError(f"max_size ({self.max_size:g}) exceeds max_folder_size ({self.max_folder_size:g})")


@dataclass(frozen=True)
class Avoid(Section):
    hold: float = number(1.0, 0.1, 3600.0)
    influence: float = number(3.0, 0.5, 20.0)
    crawl_speed: float = number(0.05, 0.0, 1.0)


@dataclass(frozen=True)
class Gap(Section):
    aim: str = choice("gap", "middle")


@dataclass(frozen=True)
class Laser(Section):
    """The simulator's laser. A real one describes itself, in its scans and on tf."""

    x: float = number(0.202, -2.0, 2.0)
    height: float = number(0.0945, 0.0, 3.0)
    beams: int = number(666, 8, MAX_BEAMS)
    field_of_view: float = number(math.radians(220), 0.5, 6.2832)
    min_range: float = number(0.05, 0.0, 5.0)
    max_range: float = number(25.0, 0.1, 200.0)
    rate: float = number(10.0, 1.0, 50.0)
    noise: float = number(0.01, 0.0, 0.2)
    sees_body: bool = True
    facing: float = number(0.0, -math.pi, 3.1416)
    noise_per_metre: float = number(0.0, 0.0, 0.1)
    no_return: str = choice("inf", "zero", "nan", "minus_inf", "beyond")
    too_near: str = choice("minus_inf", "zero", "nan", "inf")
    failed: str = choice("minus_inf", "zero", "nan", "inf")
    failures: float = number(0.0, 0.0, 1.0)
    blind_range: float = number(0.0, 0.0, 5.0)
    blind_square: float = number(0.0, 0.0, 5.0)
    blanked: float = number(0.0, 0.0, 6.2832)
    veiling: float = number(0.0, 0.0, 1.0)
    dust: int = number(0, 0, MAX_BEAMS)
    posts: tuple[tuple[float, float, float], ...] = rows("x", "y", "radius")
    sweep_time: float = number(0.0, 0.0, 1.0)
    reversed: bool = False
    stamp: str = choice("start", "end")
    latency: float = number(0.0, 0.0, 5.0)
    stamp_offset: float = number(0.0, -3600.0, 3600.0)
    twin: bool = False
    pitch: float = number(0.0, -0.5, 0.5)
    roll: float = number(0.0, -0.5, 0.5)

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.sweep_time * self.rate > 1 + 1e-9:
            raise InputError(f"sweep_time ({self.sweep_time:g}) exceeds the period at rate {self.rate:g}")


@dataclass(frozen=True)
class Camera(Section):
    """The simulator's depth camera."""

    output: str = choice("none", "cloud", "scan", "both")
    x: float = number(0.216, -2.0, 2.0)
    height: float = number(1.2, 0.05, 3.0)
    pitch: float = number(0.3, -1.0, 1.0)
    field_of_view: float = number(math.radians(63), 0.2, 2.0)
    columns: int = number(120, 32, 640)
    min_range: float = number(0.5, 0.0, 5.0)
    max_range: float = number(8.0, 0.5, 20.0)
    rate: float = number(10.0, 1.0, 50.0)
    noise: float = number(0.002, 0.0, 0.05)
    pitch_error: float = number(0.0, -0.2, 0.2)


@dataclass(frozen=True)
class Wheels(Section):
    """The faults of the simulator's base."""

    min_speed: float = number(0.0, 0.0, 1.0)
    min_turn_rate: float = number(0.0, 0.0, 2.0)
    delay: float = number(0.0, 0.0, 1.0)
    slip: float = number(0.0, 0.0, 0.5)
    drift: float = number(0.0, -0.5, 0.5)
    turn_gain: float = number(1.0, 0.5, 2.0)
    side_slip: float = number(0.0, -0.3, 0.3)
    gyro: bool = False
    stiction: float = number(0.0, 0.0, 2.0)
    twist: str = choice("right", "odom_frame", "zero", "doubled", "flipped", "nan")


@dataclass(frozen=True)
class Sim(Section):
    world: str = ""
    map: str = ""
    map_pose: str = ""
    x: float = number(0.0, -MAX_COORDINATE, MAX_COORDINATE)
    y: float = number(0.0, -MAX_COORDINATE, MAX_COORDINATE)
    yaw: float = number(0.0, -1000.0, 1000.0)
    speed: float = number(1.0, 0.01, 100.0)
    clock: bool = True
    error_x: float = number(0.0, -5.0, 5.0)
    error_y: float = number(0.0, -5.0, 5.0)
    error_yaw: float = number(0.0, -math.pi, math.pi)
    drift: float = number(0.0, 0.0, 5.0)
    seed: int = number(0, 0, 2**31 - 1)
    drift_yaw: float = number(0.0, 0.0, math.pi)
    jump_period: float = number(0.0, 0.0, 3600.0)
    cylinders: tuple[tuple[float, float, float], ...] = rows("x", "y", "radius", largest=MAX_COORDINATE)
    people: int = number(0, 0, 100)
    waiting_share: float = number(0.0, 0.0, 1.0)
    walks: tuple[tuple[float, ...], ...] = rows("x", "y", "to_x", "to_y", "speed", largest=MAX_COORDINATE)
    overhangs: tuple[tuple[float, ...], ...] = rows(
        "x", "y", "length", "width", "bottom", "top", largest=MAX_COORDINATE
    )
    sonars: bool = False

    def __post_init__(self) -> None:
        super().__post_init__()
        if not all(length > 0 and width > 0 and top > bottom for _, _, length, width, bottom, top in self.overhangs):
            raise InputError("overhangs must each have a length and a width above 0, and a top above the bottom")


@dataclass(frozen=True)
class Settings(Section):
    robot: Robot = Robot()
    frames: Frames = Frames()
    detection: Detection = Detection()
    navigation: Navigation = Navigation()
    avoid: Avoid = Avoid()
    gap: Gap = Gap()
    laser: Laser = Laser()
    sim: Sim = Sim()
    wheels: Wheels = Wheels()
    topics: Topics = Topics()
    camera: Camera = Camera()
    record: Records = Records()

    @property
    def narrow_width(self) -> float:
        """A way narrower than this is a passage."""
        return 2 * self.robot.half_width * self.navigation.passage_width


# What may change while a node runs, by its last name.
LIVE = {
    path.partition("/")[2]: path
    for path in (
        "robot/cruise_speed",
        *(f"navigation/{each.name}" for each in fields(Navigation) if each.name.endswith("_patience")),
        "navigation/goal_tolerance",
        "navigation/yaw_tolerance",
        "detection/min_radius",
        "detection/max_radius",
        "detection/min_confidence",
    )
}


class LiveSettings(Settings):
    """Settings whose groups are exchanged while a node runs. Whoever is to follow that keeps these, not a group."""

    @classmethod
    def starting_as(cls, settings: Settings) -> LiveSettings:
        return cls(**vars(settings))

    def change(self, values: Mapping[str, Any]) -> None:
        self.become(self.updated(values))

    def become(self, settings: Settings) -> None:
        vars(self).update(vars(settings))


def load_profile(path: AnyPath) -> Settings:
    """The defaults, with what a YAML file changes."""
    values = read_yaml(Path(path))
    try:
        return Settings().updated(values)
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
