"""Small scenes built by hand, and ways to drive through them in lock step. The simulator's truth judges every run."""

import functools
import math
from typing import NamedTuple

import numpy as np

from benchmarks.common import room, starting_at, wall, walls_along
from benchmarks.faults import robot_with
from benchmarks.worlds.passages import Mission
from corridor_scout.control.avoidance import Avoidance
from corridor_scout.errors import Failure, Outcome
from corridor_scout.geometry import Pose, Velocity, wrap
from corridor_scout.mission.handover import drive_to
from corridor_scout.mission.loop import ControlLoop
from corridor_scout.settings import Settings
from corridor_scout.sim.lockstep import LockStep
from corridor_scout.sim.maps import derive_map
from corridor_scout.sim.simulator import Simulator
from corridor_scout.sim.world import World, box

RADIUS = Settings().robot.radius
MARGIN = Settings().robot.margin
ASKEW = Pose(0.3, -0.2, 0.5)  # a frame in which no wall runs along the map's cells
OBSTACLES = ("wall", "inner corner", "outer corner", "poles")
_ROOM_DEPTH = 2.6  # metres
_ROOM_HALF_WIDTH = 1.3  # metres


def rectangle(front=0.38, back=0.38, half_width=0.23, faults="all"):
    """Returns the settings of a rectangular robot whose laser is at its nose."""
    footprint = [[front, half_width], [-back, half_width], [-back, -half_width], [front, -half_width]]
    laser = {"x": front - 0.07, "sees_body": False, "posts": []}
    if faults == "all":
        laser["blind_square"] = half_width + 0.025
    return robot_with(faults).updated({"robot": {"footprint": footprint, "mask": []}, "laser": laser})


def impatient(settings=Settings()):
    """Returns settings with which a robot soon stops waiting for a way to open, for scenes in which none does."""
    return settings.updated({"navigation/blocked_patience": 0.5})


def passage(kind, spare, settings=Settings(), start=Pose(-0.9, 0.3, 0.4), target=Pose(0.9, -0.2), length=2.0):
    """Returns a mission between two rooms, through a passage that is `spare` metres wider than the robot.

    `start` is in the frame of the passage's mouth, and `target` in that of its end. The first straight is `length`
    long. The building stands askew to the map.
    """
    half = settings.robot.half_width + spare / 2
    left, right, end = [(0, half), (length, half)], [(0, -half), (length, -half)], Pose(length)
    if kind == "side opening":
        near, far = length - 2.0, length - 0.6
        left[1:1] = (near, half), (near, half + 1.5), (far, half + 1.5), (far, half)
    elif kind == "taper":
        left[0], right[0] = (0, 0.7), (0, -0.7)
    elif kind == "bend":
        end = Pose(length, half + 0.8, math.pi / 2)
        left[1:] = (length - half, half), (length - half, end.y)
        right[1:] = (length + half, -half), (length + half, end.y)
    elif kind == "two bends":
        end = Pose(2 * length, 1.5)
        left[1:] = (length - half, half), (length - half, end.y + half), (end.x, end.y + half)
        right[1:] = (length + half, -half), (length + half, end.y - half), (end.x, end.y - half)
    elif kind == "doorways":
        end = Pose(length, 0.5)
        left[1:] = (0.1, half), (0.1, 1.5), (length - 0.1, 1.5), (length - 0.1, end.y + half), (length, end.y + half)
        right[1:] = (0.1, -half), (0.1, -1), (length - 0.1, -1), (length - 0.1, end.y - half), (length, end.y - half)
    elif kind not in ("straight", "dead end"):
        raise ValueError(f"there is no passage of the kind {kind!r}")
    beyond = np.array([(0, 1), (1, 1), (1, -1), (0, -1)]) * (_ROOM_DEPTH, _ROOM_HALF_WIDTH)
    last_room = [] if kind == "dead end" else end.apply(beyond)
    corners = np.array([*-beyond, *left, *last_room, *right[::-1], -beyond[0]])
    world = World(tuple(walls_along(ASKEW.apply(corners))))
    return Mission(kind, 2 * half, length, ASKEW, world, starting_at(ASKEW @ start, settings), ASKEW @ end @ target)


def platform_in(world, settings=Settings(), mapped=True, on_step=lambda _: None, kind=Simulator, time_limit=120.0):
    simulator = kind(world, settings)
    return LockStep(simulator, derive_map(world, simulator.start, 0.05) if mapped else None, time_limit, on_step)


def started(platform, on_tick=lambda _: None):
    """Returns a control loop that has had its first observation."""
    loop = ControlLoop(platform, platform.simulator.settings, on_tick)
    loop.start()
    return loop


class Run(NamedTuple):
    outcome: Outcome
    arrived: bool
    contacts: int
    phases: list
    time: float
    clearance: float
    track: np.ndarray  # the true pose after every control period


def drive(platform, target, use_passages=True, enough=lambda: False):
    """Makes one trip. It has arrived if the true pose is within the tolerances, plus the localisation's error."""
    simulator, settings = platform.simulator, platform.simulator.settings
    track, began = [simulator.pose], simulator.time
    loop = ControlLoop(platform, settings, lambda _: track.append(simulator.pose))
    try:
        loop.start()
        drive_to(loop, target, use_passages, enough)
        outcome = Outcome.SUCCEEDED
    except Failure as failure:
        outcome = failure.outcome
    loop.stop()
    loop.driver.finish()
    pose, limits, sim = simulator.map_pose.inverse() @ simulator.pose, settings.navigation, settings.sim
    off, turned = math.hypot(sim.error_x, sim.error_y) + sim.drift, abs(sim.error_yaw) + sim.drift_yaw
    arrived = (
        outcome is Outcome.SUCCEEDED
        and pose.distance(target) < limits.goal_tolerance + off
        and abs(wrap(pose.yaw - target.yaw)) < limits.yaw_tolerance + turned
    )
    clearance = min(map(simulator.clearance, track))
    return Run(outcome, arrived, simulator.contacts, loop.phases, simulator.time - began, clearance, np.array(track))


def run_mission(mission):
    return drive(platform_in(mission.world, mission.settings), mission.target)


def centring(mission, run):
    """Returns the largest offset after the first metre of a straight passage, and the swings across +-5 mm."""
    along, offsets = mission.mouth.inverse().apply(run.track[:, :2]).T
    offsets = offsets[(along > 1.0) & (along < mission.length)]
    sides = np.sign(offsets[np.abs(offsets) > 0.005])
    return float(np.abs(offsets).max()), int(np.count_nonzero(np.diff(sides)))


def steps(simulator, driver, until, wheels=True):
    """Runs a reactive driver, and yields the true pose after every period. Without `wheels` it gets no odometry."""
    platform = LockStep(simulator, None, math.inf)
    while simulator.time < until:
        try:
            platform.drive(driver(platform.scans(), simulator.time, odometry=simulator.odometry if wheels else None))
        except Failure:  # a stale scan
            platform.drive(Velocity())
        platform.wait()
        yield simulator.pose


def assert_avoids(obstacle, settings, wheels=True, jerky=False):
    """Someone steers at one of OBSTACLES at full speed, under `avoid`. The robot must come near, and touch nothing.

    They aim at it all the time or, if they are `jerky`, swing to and fro about that aim.
    """
    robot = settings.robot
    run_up = 1.5 * robot.max_speed
    front = Pose(robot.shape.front + run_up, 0.1, 0.3)
    shapes = {
        "wall": [box(front @ Pose(0.025), 0.05, 6.0)],
        "inner corner": walls_along((front @ Pose(0.3)).apply(np.array([[-1.2, 1.2], [0, 0], [-1.2, -1.2]]))),
        "outer corner": [box(front @ Pose(0.7, 0, math.pi / 4), 1.0, 1.0)],
        "poles": [],
    }[obstacle]
    poles = [(*(front @ Pose(0.0, y))[:2], 0.01) for y in (-0.4, 0.0, 0.4) if obstacle == "poles"]
    simulator = Simulator(World((*room(-3, -4, 6, 4), *shapes), (), tuple(poles)), settings)
    avoidance = Avoidance(settings)

    def driver(scans, now, odometry):
        aim = simulator.pose.inverse() @ front
        turn = 3 * math.atan2(aim.y, aim.x) + jerky * math.copysign(1.5, math.sin(math.pi * now / 0.6))
        return avoidance.step(scans, now, Velocity(robot.max_speed, turn), odometry)

    clearance = min(map(simulator.clearance, steps(simulator, driver, 6.0, wheels)))
    assert simulator.contacts == 0, f"the robot touched the {obstacle}"
    assert simulator.distance > run_up / 2 and clearance < 0.25, f"the robot stayed {clearance:.2f} m away"


def passes_a_doorway(settings, width, start):
    """Whether `avoid` takes the robot through a doorway at the origin, untouched, when it is only asked forwards."""
    world = World((wall((0, 4), (0, width / 2)), wall((0, -width / 2), (0, -4))))
    simulator, speed = Simulator(world, starting_at(start, settings)), min(0.6, settings.robot.max_speed)
    driver = functools.partial(Avoidance(settings).step, asked=Velocity(speed))
    through = any(pose.x > 0.5 and abs(pose.y) < 1 for pose in steps(simulator, driver, 9.0 / speed))
    return through and not simulator.contacts
