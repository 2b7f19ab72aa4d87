"""Missions on which the robot meets people, judged by the simulator's truth."""

import math
from typing import NamedTuple

import numpy as np

from benchmarks.worlds.encounters import generate
from corridor_scout.errors import Outcome
from corridor_scout.geometry import as_complex, as_points
from corridor_scout.robot import CONTROL_PERIOD
from corridor_scout.sim.computer import Computer
from corridor_scout.sim.lockstep import LockStep
from corridor_scout.sim.maps import derive_map
from corridor_scout.sim.people import BODY
from corridor_scout.sim.simulator import Simulator
from staging import Run, drive

CLOSING = 0.15  # m/s towards someone, above which the robot must keep its distance
NEAR = 0.2  # metres: that distance
KEPT = 3.0  # seconds for which the robot may keep someone standing
_LEFT_BEHIND = 1.2  # metres
_UNDER_WAY = 0.3  # m/s
_STANDING = 15.0  # seconds, which outlast the robot's approach and its patience with a box
_CAUGHT_UP = 1.4  # metres behind a slow walker


class Meeting(NamedTuple):
    run: Run
    got_through: bool  # the robot has arrived, or is under way with everyone left behind
    people: np.ndarray  # their places after every control period
    gaps: np.ndarray  # from the robot to each body, likewise
    nearest: float  # while the robot closed on someone at over CLOSING
    kept_for: float  # the longest that the robot kept someone standing


def meet(mission, walks, to_the_goal=False, computer=Computer()):
    """Unless it is to go on `to_the_goal`, the run ends once the robot has left everyone behind for good."""
    simulator, places, kept = Simulator(mission.world, mission.settings, walks=walks), [], [0.0]
    back = mission.mouth.inverse()
    furthest = [back.apply(walk.route)[:, 0].max() if walk.returns else back.apply(walk.route)[-1, 0] for walk in walks]

    def note(_):
        places.append([person.place for person in simulator.people])
        kept.extend(person.kept_for for person in simulator.people)

    def is_past_everyone():
        pose, along = back @ simulator.pose, back.apply(as_points(np.array([each.place for each in simulator.people])))
        under_way = simulator.velocity.linear * math.cos(pose.yaw) > _UNDER_WAY
        return not to_the_goal and under_way and max(*along[:, 0], *furthest) < pose.x - _LEFT_BEHIND

    grid = derive_map(mission.world, simulator.start, 0.05)
    run = drive(LockStep(simulator, grid, 120.0, note, computer), mission.target, enough=is_past_everyone)
    got_through = run.arrived or (run.outcome is Outcome.SUCCEEDED and is_past_everyone())
    people, track = np.array(places), run.track[-len(places) :]
    here = as_complex(track[:, :2])[:, None]
    gaps = mission.settings.robot.shape.distance((people - here) * np.exp(-1j * track[:, 2:])) - BODY
    closing = (np.gradient(here, CONTROL_PERIOD, axis=0) * np.conj(people - here)).real / np.abs(people - here)
    return Meeting(run, got_through, people, gaps, float(gaps[closing > CLOSING].min(initial=math.inf)), max(kept))


def run(kind, round_robot, seed, to_the_goal=False, computer=Computer()):
    """Plays a generated encounter. Someone who stands leaves sooner than there, since planning round them is slow."""
    mission, walks = generate(kind, seed, round_robot)
    if kind == "standing":
        walks = [walk._replace(halts=((0.0, _STANDING),)) for walk in walks]
    return meet(mission, walks, to_the_goal, computer)


def following_gaps(mission, meeting):
    """Returns the gaps from when the robot has caught up, for as long as the walker is in the corridor."""
    along = mission.mouth.inverse().apply(as_points(meeting.people[:, 0]))[:, 0]
    gaps = meeting.gaps[along < mission.length, 0]
    return gaps[np.maximum.accumulate(gaps < _CAUGHT_UP)]
