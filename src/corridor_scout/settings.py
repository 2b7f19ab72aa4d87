"""Every setting, with its meaning, its one default and its range. Those of the group `robot` are in robot.py.

`number` gives the default, the least and the greatest value, in SI units. The first value of a `choice` is its default.
`rows` is a list of lists with those columns, and is empty by default. `Settings` gives each group its name.
"""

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
    prefix: str = ""  # goes before each name that does not start with a slash
    map: str = "map"  # without localisation, name the odometry's frame
    base: str = "base_link"
    odom: str = "odom"  # for the nodes that take odometry from tf
    floor: str = "base_footprint"  # heights count from this frame
    base_height: float = number(0.0, -1.0, 3.0)  # of the base frame above the floor, if tf has no floor frame

    def full(self, name: str) -> str:
        """With the prefix, unless a leading slash marks the frame as shared between robots."""
        prefix = "" if name.startswith("/") else self.prefix.strip("/")
        return f"{prefix}/{name}".strip("/")


@dataclass(frozen=True)
class Topics(Section):
    scan: str = "scan"  # of the first laser
    extra_scans: str = ""  # of further lasers, with commas between
    obstacle_sources: str = "auto"  # with commas between; "auto" is USUAL_SOURCES, if published; or "none"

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
    scans_at_rest: int = number(10, 1, 100)  # how many are combined at the goal
    min_confidence: float = number(0.5, 0.01, 0.999)  # the least probability of a reported cylinder
    include_mapped: bool = False  # also report cylinders that a static map shows

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.min_radius > self.max_radius:
            raise InputError(f"min_radius ({self.min_radius:g}) exceeds max_radius ({self.max_radius:g})")


@dataclass(frozen=True)
class Navigation(Section):
    """Each patience is a time to wait, in seconds. In a slow simulation, it counts simulated seconds."""

    passage_width: float = number(2.8, 1.1, 10.0)  # in robot widths: a narrower way is a passage
    # Set both tolerances to the navigator's. Its success is believed up to 2.5 times these.
    goal_tolerance: float = number(0.2, 0.01, 5.0)
    yaw_tolerance: float = number(0.2, 0.01, math.pi)
    map_tolerance: float = number(0.17, 0.0, 1.0)  # laser points this near a mapped wall are that wall
    blocked_patience: float = number(5.0, 0.0, 600.0)  # for a blocked way to open
    sensor_patience: float = number(5.0, 0.0, 600.0)  # for a lost sensor to return
    navigator_patience: float = number(30.0, 0.0, 3600.0)  # for the navigator to appear
    progress_patience: float = number(30.0, 1.0, 3600.0)  # for a robot that stays in one place to move on
    clock_patience: float = number(30.0, 0.0, 3600.0)  # for the first /clock, in wall seconds
    cancel_patience: float = number(15.0, 1.0, 600.0)  # for a navigator that is alive to stop
    arm_patience: float = number(60.0, 0.0, 3600.0)  # for Tiago's arm to be tucked; 0 ignores the arm
    # How far from the localiser's pose a better one is sought, with 20 degrees for each metre. 0 switches that off.
    localisation_error: float = number(0.6, 0.0, 3.0)
    map: str = choice("auto", "static", "live")  # a live map, as from SLAM, may grow; "auto" tells them apart
    rescue: bool = False  # the server drives a stretch at which the navigator fails
    # This much floor, straight behind the place at which any goal begins, counts as seen free.
    blind_reverse_distance: float = number(0.0, 0.0, 2.0)
    keep_to: str = choice("right", "left")  # the side to which the robot moves over for people
    person_patience: float = number(60.0, 0.0, 3600.0)  # for someone who stands in the only way


@dataclass(frozen=True)
class Records(Section):
    when: str = choice("failure", "always", "never")  # which goals leave a record; "failure" includes a cancel
    duration: float = number(60.0, 1.0, 600.0)  # the last seconds of a goal, whose messages are kept
    max_size: float = number(50.0, 10.0, 1000.0)  # megabytes of one record
    max_folder_size: float = number(500.0, 10.0, 1e6)  # megabytes of all records; the oldest go first

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.max_size > self.max_folder_size:
            raise InputError(f"max_size ({self.max_size:g}) exceeds max_folder_size ({self.max_folder_size:g})")


@dataclass(frozen=True)
class Avoid(Section):
    hold: float = number(1.0, 0.1, 3600.0)  # seconds for which a command holds
    influence: float = number(3.0, 0.5, 20.0)  # how far from the robot's edge points repel, in half-widths
    crawl_speed: float = number(0.05, 0.0, 1.0)  # for backing into what the laser cannot see


@dataclass(frozen=True)
class Gap(Section):
    aim: str = choice("gap", "middle")  # the gap's best point, or the heading furthest from both walls


@dataclass(frozen=True)
class Laser(Section):
    """The simulator's laser. A real one describes itself, in its scans and on tf."""

    x: float = number(0.202, -2.0, 2.0)  # ahead of the base's centre
    height: float = number(0.0945, 0.0, 3.0)  # above the floor
    beams: int = number(666, 8, MAX_BEAMS)
    field_of_view: float = number(math.radians(220), 0.5, 6.2832)
    min_range: float = number(0.05, 0.0, 5.0)
    max_range: float = number(25.0, 0.1, 200.0)
    rate: float = number(10.0, 1.0, 50.0)
    noise: float = number(0.01, 0.0, 0.2)  # the standard deviation of a range
    sees_body: bool = True  # the outermost beams hit the robot, as on Tiago
    facing: float = number(0.0, -math.pi, 3.1416)  # the bearing of the middle beam
    noise_per_metre: float = number(0.0, 0.0, 0.1)  # as a share of the range, where that exceeds noise
    no_return: str = choice("inf", "zero", "nan", "minus_inf", "beyond")  # "beyond" is range_max + 1
    too_near: str = choice("minus_inf", "zero", "nan", "inf")  # the value for a return that is too near
    failed: str = choice("minus_inf", "zero", "nan", "inf")  # the value for a beam that fails
    failures: float = number(0.0, 0.0, 1.0)  # the share of beams that fail
    blind_range: float = number(0.0, 0.0, 5.0)  # nearer returns are too near, whatever min_range says
    blind_square: float = number(0.0, 0.0, 5.0)  # returns this near the base's centre, in x and in y, are NaN
    blanked: float = number(0.0, 0.0, 6.2832)  # the angle of a sector behind the laser that reads range_max + 1
    veiling: float = number(0.0, 0.0, 1.0)  # the share of depth edges at which a beam lands between the surfaces
    dust: int = number(0, 0, MAX_BEAMS)  # beams in each scan that return early, at 0.15 to 2 m
    posts: tuple[tuple[float, float, float], ...] = rows("x", "y", "radius")  # parts of the robot that the laser sees
    sweep_time: float = number(0.0, 0.0, 1.0)  # from the first beam to the last
    reversed: bool = False  # the last beam is taken first
    stamp: str = choice("start", "end")  # the moment of the sweep that a scan is stamped with
    latency: float = number(0.0, 0.0, 5.0)  # from the last beam until the scan is published
    stamp_offset: float = number(0.0, -3600.0, 3600.0)  # added to each stamp, as by a wrong clock
    twin: bool = False  # a second, equal laser faces backwards, on the same topic
    pitch: float = number(0.0, -0.5, 0.5)  # a tilt that tf does not know; a positive one looks down
    roll: float = number(0.0, -0.5, 0.5)  # likewise; a positive one raises the left side

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.sweep_time * self.rate > 1 + 1e-9:
            raise InputError(f"sweep_time ({self.sweep_time:g}) exceeds the period at rate {self.rate:g}")


@dataclass(frozen=True)
class Camera(Section):
    """The simulator's depth camera."""

    output: str = choice("none", "cloud", "scan", "both")  # what is published: the points, rgbd_scan, or both
    x: float = number(0.216, -2.0, 2.0)  # ahead of the base's centre
    height: float = number(1.2, 0.05, 3.0)  # above the floor
    pitch: float = number(0.3, -1.0, 1.0)  # a positive one looks down
    field_of_view: float = number(math.radians(63), 0.2, 2.0)  # from left to right
    columns: int = number(120, 32, 640)  # of a picture of 4 by 3
    min_range: float = number(0.5, 0.0, 5.0)
    max_range: float = number(8.0, 0.5, 20.0)
    rate: float = number(10.0, 1.0, 50.0)
    noise: float = number(0.002, 0.0, 0.05)  # at 1 m; it grows with the square of the depth
    pitch_error: float = number(0.0, -0.2, 0.2)  # how much further down the camera looks than tf says


@dataclass(frozen=True)
class Wheels(Section):
    """The faults of the simulator's base."""

    min_speed: float = number(0.0, 0.0, 1.0)  # slower commands are ignored
    min_turn_rate: float = number(0.0, 0.0, 2.0)  # slower turns are ignored
    delay: float = number(0.0, 0.0, 1.0)  # until a command acts
    slip: float = number(0.0, 0.0, 0.5)  # the mean share of the wheels' motion that is lost, unknown to odometry
    drift: float = number(0.0, -0.5, 0.5)  # radians that the base veers in a metre, unknown to odometry
    turn_gain: float = number(1.0, 0.5, 2.0)  # how many times as fast as commanded the base turns
    side_slip: float = number(0.0, -0.3, 0.3)  # metres to the left for each radian, unknown to odometry
    gyro: bool = False  # odometry measures the true turn rate
    stiction: float = number(0.0, 0.0, 2.0)  # in a slower turn one side grips, and the base runs straight on
    # What is wrong with the twist in the odometry's messages. Their pose stays right.
    twist: str = choice("right", "odom_frame", "zero", "doubled", "flipped", "nan")


@dataclass(frozen=True)
class Sim(Section):
    """The simulator's scene, and the error of its localisation. A launch argument overrides the setting of its name."""

    world: str = ""  # a Gazebo world file
    map: str = ""  # a map_server YAML file, or "none"; if empty, it is made from the world
    map_pose: str = ""  # "x y yaw" of the map frame in the world; if empty, it is fitted to the walls
    x: float = number(0.0, -MAX_COORDINATE, MAX_COORDINATE)  # x, y and yaw are the start in the world
    y: float = number(0.0, -MAX_COORDINATE, MAX_COORDINATE)
    yaw: float = number(0.0, -1000.0, 1000.0)
    speed: float = number(1.0, 0.01, 100.0)  # times real time
    clock: bool = True  # false for a second robot, which follows the first one's /clock
    error_x: float = number(0.0, -5.0, 5.0)  # error_x, error_y and error_yaw are a constant localisation error
    error_y: float = number(0.0, -5.0, 5.0)
    error_yaw: float = number(0.0, -math.pi, math.pi)
    drift: float = number(0.0, 0.0, 5.0)  # the size of a further error, which wanders as the robot drives
    seed: int = number(0, 0, 2**31 - 1)  # of the noise and the faults
    drift_yaw: float = number(0.0, 0.0, math.pi)  # the same as drift, for the heading
    jump_period: float = number(0.0, 0.0, 3600.0)  # if set, the drifting error jumps instead, at this period
    cylinders: tuple[tuple[float, float, float], ...] = rows("x", "y", "radius", largest=MAX_COORDINATE)
    people: int = number(0, 0, 100)  # how many stroll near the start
    waiting_share: float = number(0.0, 0.0, 1.0)  # the share of those who wait instead of stepping aside
    # People who walk once, from when the robot first moves. The launch argument people sets this too.
    walks: tuple[tuple[float, ...], ...] = rows("x", "y", "to_x", "to_y", "speed", largest=MAX_COORDINATE)
    # Boxes that no laser meets, with their length along x. They stop a robot that is taller than their bottom.
    overhangs: tuple[tuple[float, ...], ...] = rows(
        "x", "y", "length", "width", "bottom", "top", largest=MAX_COORDINATE
    )
    sonars: bool = False  # three at the rear, on sonar_base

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
