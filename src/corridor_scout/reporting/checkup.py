"""Judges what was heard of a robot's laser, for the `check` command and the diagnostics."""

from __future__ import annotations

import itertools
import math
from typing import Any, Mapping, NamedTuple, Sequence

import numpy as np

from ..control.period import ControlPeriod
from ..errors import InputError
from ..files import parse_yaml
from ..geometry import Pose
from ..maps.grid import Grid
from ..robot import CONTROL_PERIOD
from ..scan import NO_RETURN, OWN_BODY, Mounting, Scan
from ..sensing.localisation.alignment import Alignment
from ..sensing.localisation.laser_clock import TIME_TOLERANCE
from ..sensing.pipeline import Pipeline
from ..sensing.sources.cadence import LARGEST_OFFSET, MAX_PERIOD
from ..sensing.sources.field_of_view import FieldOfView
from ..sensing.sources.no_return import NoReturnModel
from ..sensing.sources.self_returns import SelfReturns
from ..settings import Settings

OK, NOTE, FAULT = "ok", "note", "fault"
_SLOW = 4.0  # Hz
_OLD = 0.3  # seconds: a slow sweep and its latency take less
_MANY_FAILED, _MOST_FAILED, _MUCH_HIDDEN = 0.25, 0.9, 0.5  # of the beams
_USUAL_PADDING = 0.01  # costmap_2d's default
_THROUGH_WALLS = 0.15  # of the beams; those that fall short of a wall have usually met furniture


class Finding(NamedTuple):
    name: str
    status: str
    value: str
    advice: str = ""


def timing(stamps: Sequence[float], arrivals: Sequence[float], now: float, settings: Settings) -> list[Finding]:
    """All in ROS time."""
    gaps, age = np.diff(stamps), float(np.median(np.subtract(arrivals, stamps)))
    period = float(np.median(gaps)) if len(gaps) else math.inf
    if not 0 < period <= max(MAX_PERIOD, settings.robot.sensor_timeout):
        value = "the stamps do not advance" if period <= 0 else f"under {1 / MAX_PERIOD:g} Hz"
        rate = Finding("scan rate", FAULT, value, "check the laser's driver, and the network to it")
    elif now - arrivals[-1] > period + MAX_PERIOD:
        rate = Finding(
            "scan rate", FAULT, f"stopped {now - arrivals[-1]:.1f} s ago", "check the laser's driver and cable"
        )
    elif 1 / period < _SLOW:
        rate = Finding("scan rate", NOTE, f"{1 / period:.1f} Hz", "with so slow a laser, lower robot/cruise_speed")
    else:
        rate = Finding("scan rate", OK, f"{1 / period:.1f} Hz")
    return [rate, _scan_age(age, settings.robot.sensor_timeout)]


def _scan_age(age: float, timeout: float) -> Finding:
    found = stamp_age("scan age", age, max(LARGEST_OFFSET, timeout))
    if found.status == OK and not -TIME_TOLERANCE <= age <= _OLD:
        advice = "if that is the laser's clock, we learn it in motion, but the localiser does not: synchronise it"
        return found._replace(status=NOTE, advice=advice)
    return found


def stamp_age(name: str, age: float, most: float) -> Finding:
    value = f"{age:.2f} s old on arrival" if age > -0.005 else f"stamped {-age:.2f} s ahead"
    if abs(age) <= most:
        return Finding(name, OK, value.replace("-0.00", "0.00"))
    return Finding(name, FAULT, value, "synchronise the hosts' clocks; with a simulator or a bag, set use_sim_time")


def control_loop(period: ControlPeriod) -> Finding:
    if not period.is_overrun:
        return Finding("control loop", OK, f"{1 / period.value:.0f} Hz")
    value = (
        f"the computer is busy: a control step takes {period.value:.2f} s instead of {CONTROL_PERIOD:g} s, "
        f"at which the server and our navigator drive at {period.speed_share:.0%} of their speed"
    )
    return Finding("control loop", NOTE, value, "stop other programs, or run them on another computer")


def mounting(laser: Mounting, frame: str, settings: Settings) -> Finding:
    value = f"'{frame}' at ({laser.x:.2f}, {laser.y:.2f}), turned {round(math.degrees(laser.yaw))} degrees"
    value += ", upside down" * laser.upside_down
    if settings.robot.shape.distance(np.array([complex(laser.x, laser.y)]))[0] > settings.robot.margin:
        return Finding("laser mounting", FAULT, value, "the laser lies outside the robot: correct its outline, or tf")
    return Finding("laser mounting", OK, value)


def beams(scans: Sequence[Scan], settings: Settings) -> tuple[list[Finding], str]:
    """Failed beams and own-body returns; and the mask that the robot needs, as text."""
    model, parts = NoReturnModel(settings.robot.no_return), SelfReturns(settings.robot)
    read = [model.read(scan) for scan in scans]
    # A beam that the driver calls silent has not failed, even where its sector may be blanked.
    shares = [
        1.0 if ours is None else (np.isnan(ours.ranges) & (raw.ranges != NO_RETURN)).mean()
        for raw, ours in zip(scans, read)
    ]
    failed = float(np.mean(shares))
    value = f"{failed:.0%} of {len(scans[-1].ranges)} beams"
    value += "; it says 0, NaN or -inf for no return" * (model.is_ambiguous and bool(model.sentinel))
    view = FieldOfView(model.directions)
    value += "; it sees all round" if view.all_round else f"; it sees {math.degrees(view.widest):.0f} degrees"
    if failed > _MOST_FAILED:
        lost = Finding("failed beams", FAULT, value, "uncover the laser, and check that its motor turns")
    else:
        many = failed > _MANY_FAILED
        lost = Finding(
            "failed beams", NOTE if many else OK, value, "dark, shiny or far walls; or clean the laser" * many
        )
    for scan in itertools.islice(itertools.cycle(filter(None, read)), 100):
        parts.watch(scan)
    hidden = float(np.mean([(scan.ranges == OWN_BODY).mean() for scan in read if scan] or [0.0]))
    body = Finding("own body", OK, f"{hidden:.0%} of the beams end within the robot")
    if parts.mask():
        body = body._replace(status=FAULT, advice=f"{parts.advice()}; if it is not, move the robot clear of it")
    elif hidden > _MUCH_HIDDEN:
        body = body._replace(status=FAULT, advice="the robot's outline is too large, or something covers the laser")
    return [lost, body], parts.mask()


def padded_outline(costmap: Mapping[str, Any]) -> dict[str, Any]:
    """The robot's settings for the outline that a costmap_2d with these parameters plans with; empty if it has none.

    It moves each corner outwards by `footprint_padding`, in x and in y.
    """
    try:
        padding = float(costmap.get("footprint_padding", _USUAL_PADDING))
        corners = np.array(parse_yaml(str(costmap.get("footprint") or "[]")), float)
        if corners.size:
            return {"footprint": np.round(corners + padding * np.sign(corners), 4).tolist()}
        return {"radius": round(float(costmap["robot_radius"]) + padding, 4)} if "robot_radius" in costmap else {}
    except (InputError, TypeError, ValueError):
        return {}


def map_fit(scan: Scan, pose: Pose, grid: Grid, settings: Settings) -> Finding:
    """`pose` is the localiser's."""
    around, alignment = Pipeline(settings.robot), Alignment(settings.navigation.localisation_error)
    around.take(scan, lambda _: Pose())
    alignment.update(around.lasers.readings[0].view, Pose(), pose, grid)
    x, y, yaw = alignment.frame.offset_from(pose)
    is_off = math.hypot(x, y) > settings.navigation.goal_tolerance
    off = f"{math.hypot(x, y):.2f} m and {abs(math.degrees(yaw)):.0f} degrees from the localiser's pose"
    where = (
        "at the best pose found; the localiser's pose fits worse" if is_off and not alignment.check.is_sound else off
    )
    value = f"{alignment.fit.hit:.0%} of the scan lies on the map's walls, {where}"
    if alignment.contradicted:
        return Finding(
            "map fit", FAULT, value, "give the localiser the robot's pose (2D Pose Estimate), or the right map"
        )
    if is_off or alignment.fit.through > _THROUGH_WALLS:
        return Finding(
            "map fit", NOTE, value, "goals will be as far off as the localiser: give it the robot's pose again"
        )
    return Finding("map fit", OK, value)
