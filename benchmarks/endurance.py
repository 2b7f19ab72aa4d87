"""Patrols one building for hours, with one driver and one local map. Memory and the time of a step must stay flat."""

from __future__ import annotations

import argparse
import contextlib
import math
import resource
import statistics
import time

from corridor_scout.detection import Obstacle
from corridor_scout.errors import Failure
from corridor_scout.mission.loop import ControlLoop
from corridor_scout.mission.places import Place
from corridor_scout.mission.survey import Survey, SurveyGoal
from corridor_scout.sim.lockstep import LockStep
from corridor_scout.sim.maps import derive_map
from corridor_scout.sim.sdf import load_world
from corridor_scout.sim.simulator import Simulator
from corridor_scout.sim.walks import walks_in

from .common import ROOT
from .faults import robot_with

_PLACES = Place("door", 7.5, 0.5, stop=False), Place("lab", 11.5, -0.5), Place("dock", 0.0, 0.0, 0.0)
_REPORTS = 8


def _round(platform: LockStep, earlier: list[Obstacle], ticks: list[float]) -> Survey:
    survey = Survey(SurveyGoal(places=_PLACES, earlier=tuple(earlier)))

    def on_tick(loop: ControlLoop) -> None:
        survey.watch(loop)
        ticks.append(time.process_time())

    loop = ControlLoop(platform, platform.simulator.settings, on_tick)
    with contextlib.suppress(Failure):
        loop.start()
        survey.run(loop)
    loop.stop()
    loop.driver.finish()
    return survey


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--hours", type=float, default=8.0, help="of simulated time (default: %(default)g)")
    seconds = 3600 * parser.parse_args().hours
    settings = robot_with("all").updated({"sim": {"people": 2, "drift": 0.3}})
    world, _ = load_world(ROOT / "worlds" / "demo" / "demo.world", settings.laser.height)
    simulator = Simulator(world, settings, walks=walks_in(world, settings.sim))
    platform = LockStep(simulator, derive_map(world, simulator.start, 0.05), math.inf)
    earlier: list[Obstacle] = []
    while simulator.time < seconds:
        until, skipped = simulator.time + seconds / _REPORTS, 0
        ticks: list[float] = []
        while simulator.time < until:
            survey = _round(platform, earlier, ticks)
            earlier, skipped = survey.obstacles, skipped + sum(not each.succeeded for each in survey.patrol.visits)
        step = 1000 * statistics.median(after - before for before, after in zip(ticks, ticks[1:]))
        peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024
        print(
            f"{simulator.time / 3600:.2f} h: {peak:.0f} MiB at the peak, {step:.1f} ms a step with the simulator,",
            f"{skipped} places skipped, {simulator.contacts} contacts so far",
            flush=True,
        )


if __name__ == "__main__":
    main()
