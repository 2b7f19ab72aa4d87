"""Driving among things that only a camera or a sonar sees."""

import math
from dataclasses import replace

import numpy as np
import pytest

from benchmarks.common import room
from corridor_scout.control.avoidance import Avoidance
from corridor_scout.control.gap import GapFollower
from corridor_scout.geometry import Pose, Velocity, as_points
from corridor_scout.settings import Settings
from corridor_scout.sim.lockstep import LockStep
from corridor_scout.sim.people import Walk
from corridor_scout.sim.simulator import Simulator
from corridor_scout.sim.world import Overhang, World, box
from staging import RADIUS, drive, passage, platform_in

ROOM = World(tuple(room(-1.5, -2, 5, 2)))
WITH_A_TABLE = replace(ROOM, overhangs=(Overhang(box(Pose(2.2, 0.1), 0.6, 1.0), 0.70, 0.74),))


def with_camera(output, **camera):
    return Settings().updated({"camera": {"output": output, **camera}})


FROM_AFAR_ONLY = with_camera("scan", pitch=0.0, min_range=1.2 - Settings().camera.x)


def react(world, settings, step, duration):
    """`step` takes the scans, the time, the odometry and the sources. Returns the simulator."""
    simulator = Simulator(world, settings)
    platform = LockStep(simulator, None)
    while simulator.time < duration:
        platform.drive(step(platform.scans(), simulator.time, simulator.odometry, platform.sources()))
        platform.wait()
    return simulator


def asked(velocity, settings):
    avoidance = Avoidance(settings)
    return lambda scans, now, odometry, sources: avoidance.step(scans, now, velocity, odometry, sources)


def watch(platform, duration):
    """The robot stands. Returns how many points its local map then has in the middle of ROOM."""
    end = platform.simulator.time + duration
    while platform.simulator.time < end:
        platform.wait()
        seen = platform.observe()
    return int((np.abs(as_points(seen.local_map.points.places) - (2.0, 0.0)) < (2.0, 1.7)).all(axis=1).sum())


@pytest.mark.parametrize("settings", [FROM_AFAR_ONLY, with_camera("cloud", pitch=0.0)], ids=["rgbd_scan", "cloud"])
def test_a_tables_edge_that_shows_only_from_afar_is_remembered_and_driven_round(settings):
    """The goal lies close behind the table, so the shortest way cuts its far corner."""
    world = replace(ROOM, overhangs=(Overhang(box(Pose(2.3, 0.1), 0.8, 1.2), 0.70, 0.74),))
    run = drive(platform_in(world, settings), Pose(3.5))
    assert run.arrived and run.contacts == 0 and run.clearance > 0.05


@pytest.mark.parametrize("speed", [0.15, 0.8])
def test_avoid_goes_round_a_tables_edge_that_shows_only_from_afar(speed):
    settings = FROM_AFAR_ONLY.updated({"sim/y": -0.25, "sim/x": 0.4})
    simulator = react(WITH_A_TABLE, settings, asked(Velocity(speed), settings), 3.0 + 2.0 / speed)
    assert simulator.contacts == 0 and simulator.pose.x > 2.2


def test_follow_gap_goes_round_a_table():
    simulator = react(WITH_A_TABLE, FROM_AFAR_ONLY, GapFollower(FROM_AFAR_ONLY).step, 8.0)
    assert simulator.contacts == 0 and simulator.pose.x > 2.5


def test_the_floor_and_a_lintel_leave_the_way_straight():
    world = replace(ROOM, overhangs=(Overhang(box(Pose(2.0), 0.2, 4.0), 1.55, 2.0),))
    run = drive(platform_in(world, with_camera("cloud", pitch=0.1, pitch_error=-0.03)), Pose(3.0))
    assert run.arrived and np.abs(run.track[:, 1]).max() < 0.05


@pytest.mark.parametrize("output", ["cloud", "scan"])
def test_a_thing_that_is_taken_away_is_forgotten(output):
    platform = platform_in(WITH_A_TABLE, with_camera(output))
    assert watch(platform, 0.5) > 20
    platform.simulator.world = ROOM
    assert watch(platform, 1.0) == 0


@pytest.mark.parametrize("output", ["cloud", "scan"])
def test_someone_who_crosses_the_cameras_view_leaves_no_trail(output):
    walk = Walk(np.array([[1.8, -1.6], [1.8, 1.0], [-1.2, 1.7]]), 1.0, whimsical=False)
    platform = LockStep(Simulator(ROOM, with_camera(output), walks=[walk]), None)
    watch(platform, 1.8)
    assert (np.abs(platform.sources()[0].hits.places - platform.simulator.people[0].place) < 0.4).any()
    assert watch(platform, 5.0) == 0


@pytest.mark.parametrize("sonars", [True, False])
def test_a_sonar_stops_backing(sonars):
    world = replace(ROOM, furniture=(box(Pose(-RADIUS - 0.3), 0.2, 0.2),))
    settings = Settings().updated({"sim/sonars": sonars, "avoid/crawl_speed": 0.2})
    simulator = react(world, settings, asked(Velocity(-0.2), settings), 3.0)
    assert simulator.contacts == (not sonars) and simulator.distance > 0.05


def test_a_corridor_of_65_cm_is_passed_with_all_sources():
    settings = with_camera("both", pitch_error=math.radians(1)).updated({"sim/sonars": True})
    mission = passage("straight", 0.65 - 2 * RADIUS, settings)
    run = drive(platform_in(mission.world, mission.settings), mission.target)
    assert run.arrived and run.contacts == 0 and run.time < 25
