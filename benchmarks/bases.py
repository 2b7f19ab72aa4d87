"""Bases that do not do as they are told: late ones, and skid-steer ones that slide and turn too fast or too slowly."""

from __future__ import annotations

import functools
from dataclasses import replace
from typing import Callable

import numpy as np

from corridor_scout.robot import CONTROL_PERIOD
from corridor_scout.settings import Settings

from . import passages, reactive
from .common import arguments, in_parallel
from .worlds.passages import KINDS
from .worlds.rectangles import rectangle

JACKAL_SLIP = -0.13  # metres for each radian, measured in Gazebo


def late(settings: Settings, delay: float, told: bool = True) -> Settings:
    """If the robot is `told`, its `reaction_time` is set as the manual asks."""
    reaction = max(delay + CONTROL_PERIOD, settings.robot.reaction_time) if told else settings.robot.reaction_time
    return settings.updated({"wheels": {"delay": delay}, "robot": {"reaction_time": reaction}})


def skidding(settings: Settings, seed: int) -> Settings:
    """Turns 0.7 to 1.5 times as fast as commanded, and slides. Odd seeds have a gyro. The robot is told nothing."""
    gain = np.random.RandomState(seed).uniform(0.7, 1.5)
    return settings.updated({"wheels": {"turn_gain": gain, "side_slip": JACKAL_SLIP, "gyro": bool(seed % 2)}})


def late_teleoperation(seed: int) -> tuple[int, float]:
    """With a delay of 0.1 to 0.5 s. Every third run has no odometry."""
    return reactive.hostile(late(Settings(), 0.1 * (1 + seed % 5)), seed, wheels=seed % 3 > 0)


def skidding_teleoperation(seed: int) -> tuple[int, float]:
    return reactive.hostile(skidding(rectangle(seed), seed // 4), seed)


def usual_passage(seed: int) -> passages.Run:
    return passages.run(passages.generate(seed))


def late_passage(seed: int) -> passages.Run:
    mission = passages.generate(seed)
    return passages.run(replace(mission, settings=late(mission.settings, 0.5)))


def skidding_passage(seed: int) -> passages.Run:
    mission = passages.generate(seed)
    return passages.run(replace(mission, settings=skidding(mission.settings, seed // len(KINDS))))


def _against(usual: list[passages.Run], seeds: range, run: Callable[[int], passages.Run]) -> str:
    runs = in_parallel(run, seeds)
    ratios = [each.time / other.time for each, other in zip(runs, usual) if each.arrived]
    return f"{passages.summary(seeds, runs)}; time {np.mean(ratios):.2f}, worst {max(ratios):.2f}"


def main() -> None:
    seeds = arguments(__doc__, runs=1000).seeds
    some = seeds[: len(seeds) * 24 // 100]
    print("avoid, late:", reactive.contacts_in(in_parallel(late_teleoperation, seeds)))
    print("avoid, skidding:", reactive.contacts_in(in_parallel(skidding_teleoperation, some)))
    report = functools.partial(_against, in_parallel(usual_passage, some), some)
    print("passages, 0.5 s late:", report(late_passage))
    print("passages, skidding:", report(skidding_passage))


if __name__ == "__main__":
    main()
