"""The processor time of a control step, of tracking and of plans, and the memory of a long run."""

from __future__ import annotations

import time
import tracemalloc

import numpy as np

from corridor_scout.control.gap import GapFollower
from corridor_scout.geometry import Pose, Velocity
from corridor_scout.maps.grid import Grid
from corridor_scout.planning.planner import plan
from corridor_scout.planning.request import NO_POINTS, Request
from corridor_scout.planning.viewpoints import TourRequest, plan_tour
from corridor_scout.sensing.passive_tracker import PassiveTracker
from corridor_scout.sim.people import Walk
from corridor_scout.sim.simulator import Simulator
from corridor_scout.sim.world import World

from .common import TIAGO, median_ms, room
from .faults import robot_with
from .scoreboard.passages import platform_for
from .scoreboard.reactive import react
from .worlds import rectangles
from .worlds.buildings import office


def step_ms() -> float:
    """Sensing, controller and guard, for a rectangle in a bend."""
    mission, times = rectangles.generate(1), []
    platform = platform_for(mission)
    for _ in range(150):
        started = time.perf_counter()
        platform.drive(platform.driver.step(mission.target, platform.observe()) or Velocity())
        times.append(time.perf_counter() - started)
        platform.wait()
    return 1000 * float(np.median(times))


def tracking_ms() -> float:
    """All of sensing for a scan of 666 beams, in a hall with ten walkers."""
    random = np.random.RandomState(0)
    walks = [Walk(random.uniform((1, -4), (8, 4), (6, 2)), returns=True) for _ in range(10)]
    simulator = Simulator(World(tuple(room(-1, -5, 9, 5))), TIAGO, walks=walks)
    tracker, scans = PassiveTracker(TIAGO.robot), []
    for step in range(1500):
        simulator.step()
        scans += [simulator.scan()] * (step % 5 == 0)
    return median_ms(lambda scan: tracker.take(scan, Pose()), scans)


def plan_ms(grid: Grid, start: Pose, goal: Pose) -> float:
    """From the received map to the path."""
    ends = np.array([start.position, goal.position])
    return median_ms(lambda _: plan(Request(TIAGO, grid.cropped(ends, 0.6), start, goal)), range(5))


def tour_ms(grid: Grid) -> float:
    done, start = np.zeros(grid.cells.shape, bool), np.full(2, 2.5)
    request = TourRequest(grid, NO_POINTS, NO_POINTS, done, start, NO_POINTS, NO_POINTS, TIAGO.robot, 3.15, 0.1)
    return median_ms(plan_tour, [request] * 3)


def memory_after(minutes: float) -> float:
    """The MiB that `follow_gap` holds after roaming a room with all faults on."""
    settings = robot_with("all")
    simulator = Simulator(World(tuple(room(-3, -3, 5, 4)), (), ((2.0, 1.0, 0.3), (-1.0, 2.0, 0.2))), settings)
    tracemalloc.start()
    follower = GapFollower(settings)
    react(simulator, follower.step, 60 * minutes)
    held = tracemalloc.get_traced_memory()[0] / 2**20
    tracemalloc.stop()
    return held


def main() -> None:
    print(f"a control step: {step_ms():.1f} ms; tracking ten people: {tracking_ms():.1f} ms a scan")
    large = office(100)
    near, far = (plan_ms(large, Pose(12.5, 12.5), Pose(goal, goal)) for goal in (17.5, 97.5))
    print(f"on 10,000 m2, a plan of 7 m: {near:.0f} ms; one of 120 m: {far:.0f} ms")
    print(f"a survey's tour: {tour_ms(office(15)):.0f} ms on 225 m2, {tour_ms(office(50)):.0f} ms on 2,500 m2")
    print(f"memory: {memory_after(1):.2f} MiB after a minute, {memory_after(10):.2f} MiB after ten")


if __name__ == "__main__":
    main()
