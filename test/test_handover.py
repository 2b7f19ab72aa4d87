"""What the server does when its navigator stalls, and what the phases say."""

import math

import pytest

from benchmarks.common import room, wall
from corridor_scout.errors import Failure, Outcome
from corridor_scout.geometry import Pose, Velocity, clamp, wrap
from corridor_scout.mission.handover import drive_to
from corridor_scout.mission.platform import GoalState
from corridor_scout.settings import Settings
from corridor_scout.sim.world import World
from staging import drive, passage, platform_in, started

ROOM = World(tuple(room(-1, -2, 4, 2)))
GOAL = Pose(2.0, 0.0, 1.0)


class Straight:
    """A navigator that drives along x to `short` metres before its goal, and then does `then` with the base."""

    def __init__(self, simulator, short, then, state=GoalState.ACTIVE):
        self._simulator, self._short, self._then, self._final = simulator, short, then, state
        self._goal, self._state, self.stalled_at = None, GoalState.ACTIVE, math.inf

    def connected(self):
        return True

    def send(self, goal):
        self._goal = goal

    def state(self):
        return self._state, ""

    def busy(self):
        return self._goal is not None

    def cancel(self):
        self._goal = None

    def step(self, _):
        if self._goal is None:
            return None
        left = self._goal.x - self._short - self._simulator.pose.x
        if left > 0.02:
            return Velocity(min(0.5, 2 * left))
        self.stalled_at, self._state = min(self.stalled_at, self._simulator.time), self._final
        command = self._then(self._simulator)
        if command is None:
            self._goal, self._state = None, GoalState.SUCCEEDED
        return command or Velocity()


def freezes(_):
    return Velocity()


def dithers(simulator):
    return Velocity(0.04 * math.sin(4 * simulator.time), 0.3 * math.cos(3 * simulator.time))


@pytest.mark.parametrize("use_passages", [True, False])
@pytest.mark.parametrize(
    "short, then, state",
    [
        (0.25, freezes, GoalState.ACTIVE),
        (0.0, freezes, GoalState.ACTIVE),
        (0.9, dithers, GoalState.ACTIVE),
        (0.3, freezes, GoalState.ABORTED),
    ],
)
def test_the_server_finishes_the_last_stretch_within_five_seconds_of_a_stall(short, then, state, use_passages):
    platform, taken_at = platform_in(ROOM), []
    platform.navigator = navigator = Straight(platform.simulator, short, then, state)
    loop = started(platform, lambda loop: taken_at.extend([platform.simulator.time] * (loop.phase == "finishing")))
    drive_to(loop, GOAL, use_passages)
    assert loop.phases == ["navigation", "finishing"] and taken_at[0] < navigator.stalled_at + 5
    assert platform.simulator.pose == pytest.approx(GOAL, abs=0.1) and not platform.simulator.contacts


def test_a_navigator_that_turns_slowly_to_the_goals_heading_is_left_to_it():
    def turns(simulator):
        left = wrap(2.5 - simulator.pose.yaw)
        return Velocity(0.0, clamp(left, -0.3, 0.3)) if abs(left) > 0.1 else None

    platform = platform_in(ROOM)
    platform.navigator = Straight(platform.simulator, 0.0, turns)
    run = drive(platform, Pose(2.0, 0.0, 2.5))
    assert run.arrived and run.phases == ["navigation"]


def test_a_stall_elsewhere_names_rescue():
    platform = platform_in(ROOM, Settings().updated({"navigation/progress_patience": 3.0}))
    platform.navigator = Straight(platform.simulator, 2.5, freezes)
    with pytest.raises(Failure, match=r"no further than \(0\.\d\d, -?0\.00\).*rescue:=true") as failure:
        drive_to(started(platform), Pose(3.0))
    assert failure.value.outcome is Outcome.NO_PROGRESS


def test_a_base_that_creeps_backwards_at_rest_is_not_reversing():
    """Gazebo's odometry shows such speeds, and the robot coasts at its own speed until it has a plan."""
    mission = passage("straight", 0.3)
    platform = platform_in(mission.world, mission.settings)
    platform.simulator.velocity = Velocity(-0.004)
    run = drive(platform, mission.target)
    assert run.arrived and "corridor" in run.phases and "reversing" not in run.phases


def test_a_cancel_just_before_a_hand_over_ends_the_goal():
    mission = passage("straight", 0.3, start=Pose(-2.25, 0.9, 0.0))
    platform = platform_in(mission.world, mission.settings)
    platform.navigator = navigator = Straight(platform.simulator, 9.0, freezes, GoalState.PREEMPTED)
    loop = started(platform)
    loop.delegate(mission.target)
    loop.tick()
    navigator.cancel()
    with pytest.raises(Failure, match="told to stop") as failure:
        drive_to(loop, mission.mouth @ Pose(1.0))
    assert failure.value.outcome is Outcome.NAVIGATOR_ABORTED and platform.simulator.distance < 0.01


def test_a_goal_just_behind_a_wall_is_not_on_the_last_stretch():
    world = World((*ROOM.walls, wall((0.5, 2), (0.5, -1))))
    platform = platform_in(world, Settings().updated({"navigation/progress_patience": 4.0}))
    platform.navigator = Straight(platform.simulator, 9.0, freezes)
    run = drive(platform, Pose(1.1), use_passages=False)
    assert run.outcome is Outcome.NO_PROGRESS and run.phases == ["navigation"]
