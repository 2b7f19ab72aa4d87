"""Plans that take time, and control steps that overrun."""

import pytest

from benchmarks.common import room
from corridor_scout.control.period import ControlPeriod
from corridor_scout.geometry import Velocity
from corridor_scout.settings import Settings
from corridor_scout.sim.computer import Computer
from corridor_scout.sim.lockstep import LockStep
from corridor_scout.sim.maps import derive_map
from corridor_scout.sim.simulator import Simulator
from corridor_scout.sim.world import World
from staging import drive, passage, rectangle, started

BUSY = Computer(plan_time=(0.5, 0.5), step_time=(0.2, 0.3))


def busy_platform(world, settings, computer=BUSY):
    simulator = Simulator(world, settings)
    return LockStep(simulator, derive_map(world, simulator.start, 0.05), 120.0, computer=computer)


def test_a_plan_takes_simulated_time():
    platform = busy_platform(World(tuple(room(-2, -2, 2, 2))), Settings(), Computer(plan_time=(0.75, 0.75)))
    assert started(platform).plan(sum, [1, 2]) == 3 and platform.simulator.time == pytest.approx(0.8)


def test_the_command_of_a_step_that_overruns_leaves_at_its_end():
    platform = busy_platform(World(tuple(room(-2, -2, 2, 2))), Settings(), Computer(step_time=(0.24, 0.24)))
    platform.drive(Velocity(0.1))
    platform.wait()
    assert (platform.simulator.time, platform.simulator.distance) == (pytest.approx(0.24), 0.0)
    platform.wait()
    assert platform.simulator.velocity.linear == pytest.approx(0.1)


@pytest.mark.parametrize(
    "periods, measured",
    [
        ([0.09, 0.12] * 10, 0.1),
        ([0.1] * 5 + [0.5] + [0.1] * 2, 0.1),
        ([0.1, 30.0, 0.1, 30.0, -60.0], 0.1),
        ([1.1] * 3, 1.0),
        ([0.2, 0.3] * 3, 0.3),
        ([0.3] * 10 + [0.1] * 12, 0.1),
    ],
)
def test_only_a_lasting_overrun_counts(periods, measured):
    period, time = ControlPeriod(), 100.0
    for each in (0.0, *periods):
        period.note(time := time + each)
    assert period.value == pytest.approx(measured) and period.is_overrun == (measured > 0.1)


@pytest.mark.parametrize("kind, settings", [("bend", Settings()), ("straight", rectangle(0.6, 0.2, 0.27))])
def test_a_busy_robot_slows_down_and_keeps_its_margin_in_a_passage(kind, settings):
    mission = passage(kind, 0.2, settings)
    run = drive(busy_platform(mission.world, mission.settings), mission.target)
    assert run.arrived and not run.contacts and run.time < 45
    assert run.clearance > (0.06 if kind == "bend" else settings.robot.margin)
