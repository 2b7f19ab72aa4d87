"""Keeps the transforms between frames over time. It follows the rules of tf2, which cannot be used without ROS."""

from __future__ import annotations

import bisect
import math
from typing import Any, NamedTuple

import numpy as np
from scipy.spatial.transform import Rotation

from ..sensing.sources.sensor_pose import SensorPose
from .fields import frame_name, seconds

_CACHE_TIME = 30.0  # seconds for which a link's history is kept


class Link(NamedTuple):
    """Where a frame is in its parent. Links sort by their stamps."""

    stamp: float
    parent: str = ""
    position: tuple[float, ...] = ()
    quaternion: tuple[float, ...] = ()

    @property
    def pose(self) -> SensorPose:
        return SensorPose(np.array(self.position), Rotation.from_quat(self.quaternion))


def links_of(message: Any) -> list[tuple[str, Link]]:
    """Each child frame of a tf2_msgs/TFMessage, with its link. As in tf2, invalid ones are left out."""
    links = []
    for each in message.transforms:
        p, q = each.transform.translation, each.transform.rotation
        child, parent = frame_name(each.child_frame_id), frame_name(each.header.frame_id)
        link = Link(seconds(each.header.stamp), parent, (p.x, p.y, p.z), (q.x, q.y, q.z, q.w))
        if child != parent and math.isfinite(sum(link.position)) and abs(math.hypot(*link.quaternion) ** 2 - 1) < 0.01:
            links.append((child, link))
    return links


class TfBuffer:
    def __init__(self) -> None:
        self._links: dict[str, list[Link]] = {}
        self._static: set[str] = set()

    def add(self, message: Any, static: bool) -> None:
        for child, link in links_of(message):
            if static or child in self._static:
                self._links[child] = []
            (self._static.add if static else self._static.discard)(child)
            history = self._links.setdefault(child, [])
            bisect.insort(history, link)
            del history[: bisect.bisect(history, Link(history[-1].stamp - _CACHE_TIME))]

    def newest(self, child: str) -> Link:
        return self._links[child][-1]

    def ancestry(self, frame: str) -> list[str]:
        """The frames from `frame` up to the root of its tree."""
        frames = [frame]
        while frames[-1] in self._links and (parent := self.newest(frames[-1]).parent) not in frames:
            frames.append(parent)
        return frames

    def between(self, target: str, source: str) -> tuple[list[str], list[str]] | None:
        """The frames from each of the two up to their common ancestor, which is left out. None if they have none."""
        from_target, from_source = self.ancestry(target), self.ancestry(source)
        shared = next((frame for frame in from_source if frame in from_target), None)
        if shared is None:
            return None
        return from_target[: from_target.index(shared)], from_source[: from_source.index(shared)]

    def look_up(self, target: str, source: str, stamp: float = 0.0) -> SensorPose | None:
        """The pose of `source` in `target`, interpolated but never extrapolated. A stamp of 0 takes the newest."""
        if (branches := self.between(target, source)) is None:
            return None
        position, rotation = np.zeros(3), Rotation.from_quat([0, 0, 0, 1])
        for child in (*branches[1], *reversed(branches[0])):
            if (link := self._at(child, stamp)) is None:
                return None
            if child in branches[1]:
                position, rotation = link.rotation.apply(position) + link.position, link.rotation * rotation
            else:
                back = link.rotation.inv()
                position, rotation = back.apply(position - link.position), back * rotation
        return SensorPose(position, rotation)

    def _at(self, child: str, stamp: float) -> SensorPose | None:
        history = self._links[child]
        if child in self._static or not stamp:
            return history[-1].pose
        if not history[0].stamp <= stamp <= history[-1].stamp:
            return None
        index = bisect.bisect(history, Link(stamp))
        if history[index].stamp == stamp:
            return history[index].pose
        before, after = history[index - 1 : index + 1]
        share, start, end = (stamp - before.stamp) / (after.stamp - before.stamp), before.pose, after.pose
        turn = Rotation.from_rotvec(share * (start.rotation.inv() * end.rotation).as_rotvec())
        return SensorPose(start.position + share * (end.position - start.position), start.rotation * turn)
