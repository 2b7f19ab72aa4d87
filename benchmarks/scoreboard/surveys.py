"""Families of surveys that explore a building, and of pairs of rounds between which its cylinders change."""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np

from corridor_scout.detection import Obstacle
from corridor_scout.geometry import Array, Pose, norms
from corridor_scout.maps.grid import FREE, Grid
from corridor_scout.mission.places import Place
from corridor_scout.mission.survey import Survey, SurveyGoal
from corridor_scout.planning.coverage import resolving_reach
from corridor_scout.settings import Settings
from corridor_scout.sim.lockstep import LockStep
from corridor_scout.sim.simulator import Simulator
from corridor_scout.sim.walks import walks_in
from corridor_scout.sim.world import World

from ..common import TIAGO, starting_at, within
from ..faults import robot_with
from ..worlds import buildings, furnished
from ..worlds.changes import Circle, Move, changed
from ..worlds.floor import reachable_places
from .trials import Run, survey

_TIME_LIMIT = 900.0  # seconds
_TOLERANCE = 0.1  # metres within which a cylinder is right
_WITHOUT_A_MAP = 0.2  # the same, by the laser odometry alone
_MISPLACED = 0.7  # metres, up to which a report is still of that cylinder
_SAME_RADIUS = 0.03  # metres
_SEEN = 0.99  # of the floor
_LONGER = 1.3  # times the distance of a survey with the map
_PLACES = 5  # of a patrol


class Unlocalised(Simulator):
    """A robot with no localiser: its map frame is that of its wheels."""

    @property
    def localisation(self) -> Pose:
        return self.map_pose.inverse() @ self.start @ self.odometry


def _building(seed: int) -> tuple[World, Grid, Pose]:
    """By turns with free-standing boxes in four or six rooms, and with furniture along the walls of two."""
    if seed % 2:
        return (*furnished.furnished(seed // 2), furnished.START)
    return (*buildings.building(seed // 2), buildings.START)


def seen_from(track: Array, simulator: Simulator, points: Array) -> Array:
    """Which of `points` a beam without noise has passed, near enough to resolve the thinnest cylinder."""
    laser, seen = simulator.laser, np.zeros(len(points), bool)
    reach = resolving_reach(simulator.scan(), buildings.WANTED.min_radius)
    for pose in track[::3]:
        head = Pose(*pose) @ laser.mounting
        local = head.inverse().apply(points)
        bearings, distances = np.arctan2(local[:, 1], local[:, 0]), norms(local)
        near = (distances < reach) & (np.abs(bearings) < math.radians(103))  # beyond that, beams meet the base
        ranges = simulator.world.cast(
            head.position, head.yaw + laser.angle_min, laser.angle_increment, laser.settings.beams
        )
        beams = np.rint((bearings[near] - laser.angle_min) / laser.angle_increment).astype(int)
        seen[near] |= ranges[beams] > distances[near]
    return seen


def floor_of(world: World, grid: Grid) -> Array:
    """Points of the map at which the thinnest cylinder could stand."""
    floor, thinnest = grid.points(np.argwhere(grid.cells[::3, ::3] == FREE)[:, ::-1] * 3), buildings.WANTED.min_radius
    return floor[[world.clearance(p) > thinnest and not any(within(p, s) for s in world.furniture) for p in floor]]


def explored(seed: int) -> tuple[Run, float, float]:
    """With no map and no localiser; in every second pair of runs with all faults.

    Also returns the share of the reachable floor that was seen, and the distance against a survey with the map.
    """
    world, grid, start = _building(seed)
    settings = starting_at(start, robot_with("all") if seed // 2 % 2 else TIAGO, seed=seed)
    pillars = [(*each.mean(axis=0), float(np.ptp(each[:, 0]) / 2)) for each in world.walls if len(each) > 4]
    unmapped = replace(world, walls=tuple(each for each in world.walls if len(each) <= 4))
    unmapped = replace(unmapped, circles=(*world.circles, *pillars))  # without a map, a pillar is a cylinder
    run = survey(
        LockStep(Unlocalised(unmapped, settings.updated({"frames/map": "odom"})), None, _TIME_LIMIT), _WITHOUT_A_MAP
    )
    mapped = survey(LockStep(Simulator(world, settings), grid, _TIME_LIMIT))
    floor = floor_of(world, grid)
    floor = floor[seen_from(_all_round(reachable_places(world, grid, start)), run.simulator, floor)]
    share = float(seen_from(run.track, run.simulator, floor).mean())
    return run, share, run.simulator.distance / mapped.simulator.distance


def _all_round(places: Array) -> Array:
    """A track that looks both ways from a sample of `places`, as `seen_from` takes every third pose."""
    sample = places[np.random.RandomState(0).choice(len(places), 300)]
    return np.array([(x, y, yaw) for x, y in sample for yaw in (0.0, math.pi)]).repeat(3, axis=0)


def exploration(seed: int) -> Run:
    run, share, detour = explored(seed)
    return run.flawed("floor unseen", share < _SEEN).flawed("long way", detour > _LONGER)


def _round(world: World, grid: Grid, settings: Settings, goal: SurveyGoal) -> tuple[Run, Survey]:
    simulator, search = Simulator(world, settings, walks=walks_in(world, settings.sim)), Survey(goal)
    return survey(LockStep(simulator, grid, _TIME_LIMIT), _TOLERANCE, search), search


def two_rounds(seed: int) -> Run:
    """With all faults, two people and a localiser that drifts. Every second pair of seeds patrols, and the others tour.

    Its `cylinders` are the changes at places that the second round has seen; the first must also have seen the place of
    a new cylinder. `false` counts untrue changes.
    """
    (world, grid, start), random = _building(seed), np.random.RandomState([seed, 5])
    later, moves = changed(world, grid, start, random)
    goal = SurveyGoal(places=_places(world, later, grid, start, random) if seed // 2 % 2 else ())
    one, other = (starting_at(start, robot_with("all"), seed=2 * seed + day, people=2, drift=0.3) for day in range(2))
    # From another start, the localiser's drift differs at each place.
    x, y = random.permutation(reachable_places(later, grid, start))[0].tolist()
    first, search = _round(world, grid, one, goal)
    assert search.coverage is not None
    earlier, seen = tuple(search.obstacles), search.coverage.as_grid()
    run, search = _round(later, grid, starting_at(Pose(x, y), other), replace(goal, earlier=earlier, earlier_seen=seen))
    changes = search.changes
    found = (*((None, each) for each in changes.added), *((each, None) for each in changes.removed), *changes.moved)
    reports = [(old and _meant_by(old, world), new and _meant_by(new, later)) for old, new in found]
    known = [None, *(_meant_by(each, world) for each in earlier)]
    due = [move for move in moves if move[0] in known and _was_seen(move, run) and (move[0] or _was_seen(move, first))]
    halves = [half for old, new in moves for half in ((old, None), (None, new))]  # it has left, and it has come
    right, false = sum(each in reports for each in due), sum(each not in (*moves, *halves) for each in reports)
    contacts, arrived = first.score.contacts + run.score.contacts, bool(first.score.arrived and run.score.arrived)
    outcome = (run if first.score.arrived else first).score.outcome
    return run.judged(
        outcome=outcome, arrived=arrived, contacts=contacts, cylinders=len(due), right=right, false=false, flaws=()
    )


def _places(world: World, later: World, grid: Grid, start: Pose, random: np.random.RandomState) -> tuple[Place, ...]:
    """Far apart, and with room on both days. The robot drives through every second one."""
    spots = random.permutation(reachable_places(world, grid, start))[:200]
    spots = spots[[min(world.clearance(each), later.clearance(each)) > 0.5 for each in spots]]
    chosen = spots[:1]
    while len(chosen) < _PLACES:
        chosen = np.vstack([chosen, spots[norms(spots[:, None] - chosen).min(axis=1).argmax()]])
    x, y = (chosen - chosen.mean(axis=0)).T
    ring = chosen[np.argsort(np.arctan2(y, x))].tolist()
    return tuple(Place(str(index), x, y, stop=index % 2 == 0) for index, (x, y) in enumerate(ring))


def _was_seen(move: Move, run: Run) -> bool:
    """Whether that round has had a view of its old place and of its new one."""
    others = tuple(each for each in run.simulator.world.circles if each != move[1])
    without = Simulator(replace(run.simulator.world, circles=others), run.simulator.settings)
    return bool(seen_from(run.track, without, np.array([each[:2] for each in move if each])).all())


def _meant_by(report: Obstacle, world: World) -> Circle:
    """The nearest true cylinder of its size; or, if there is none, the report itself. The surveys judge its place."""
    alike = {
        math.hypot(x - report.x, y - report.y): (x, y, r)
        for x, y, r in world.circles
        if abs(r - report.radius) < _SAME_RADIUS
    }
    nearest = min(alike, default=math.inf)
    return alike[nearest] if nearest < _MISPLACED else (report.x, report.y, report.radius)
