"""Judges each obstacle source that a `SourceFeed` has heard."""

from __future__ import annotations

import contextlib
from typing import Iterator

import rospy

from ...errors import Failure
from ...reporting.checkup import FAULT, NOTE, Finding
from ...reporting.source_checkup import SOURCE, coverage, head
from ...sensing.sources.flat_scan import FlatScan
from ...settings import Settings
from .graph import Graph
from .sources import SourceFeed, wrong_type
from .transforms import Transforms

_HEAD_CAMERA = "xtion_rgb_optical_frame"  # Tiago's, from which rgbd_scan is made


def source_findings(feed: SourceFeed, graph: Graph, transforms: Transforms, settings: Settings) -> Iterator[Finding]:
    """None for a topic that is neither named nor advertised."""
    frames, has_scan = settings.frames, False
    for topic in feed.topics:
        sensors = feed.sensors_on(topic)
        try:
            newest = feed.newest_on(topic)
        except Failure as failure:
            yield Finding(SOURCE, FAULT, f"{topic}: {failure.message}", f"mend that or, {feed.without(topic)}")
            continue
        for sensor, rays in zip(sensors, newest):
            has_scan |= isinstance(rays, FlatScan)
            yield coverage(f"{topic}, from '{sensor.frame}'", sensor.cadence.period, rays, settings.robot)
        if not newest and graph.publishers(topic):
            why = wrong_type(feed.wrong_types[topic]) if topic in feed.wrong_types else "it is advertised, but silent"
            yield Finding(SOURCE, NOTE, f"{topic}: {why}", "the robot drives without it")
    if has_scan:
        with contextlib.suppress(Failure):  # another robot
            yield head(transforms.sensor_pose(frames, frames.full(_HEAD_CAMERA), rospy.Time()), settings.robot)
