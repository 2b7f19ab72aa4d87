"""Notices that the wheels drive and the body does not, as when a table top holds it.

The scans show that only if a metre of flat surface faces the way that the robot drives, and a bare corridor has none.
There, a stall is noticed only if the localiser's pose stops, and amcl's may keep moving with the wheels. The place that
is marked may lie half a metre too far on. There too, something over a metre wide that rolls ahead at the robot's
speed looks like a stall.
"""

from __future__ import annotations

import math

from .pose_history import AT_REST, Fix, velocity_between
from .scan_matcher import ROUGHNESS

_LASTING = 0.5  # seconds, which is longer than wheels slip, or than scans lag before their clock is learnt
_GRIP = 0.25  # of the wheels' way: a body that makes less is held


class StallCheck:
    """Watches one laser. `direction` is 1 in a stall forwards, -1 in one backwards, and otherwise 0.

    `since` is the fix at which a scan overruled the wheels, for as long as they drive on and the body stands.
    """

    def __init__(self) -> None:
        self.since: Fix | None = None
        self.direction = 0

    def note(self, last: Fix, fix: Fix, overruled: bool, is_measured: bool) -> None:
        """`is_measured` says that the scan shows how far the body has advanced from `last` to `fix`."""
        since, self.direction = self.since, 0
        self.since = fix if overruled and is_measured else None
        if since is None or not is_measured or fix.time <= last.time:
            return
        driven, advance = (since.wheels.inverse() @ fix.wheels).x, abs((since.pose.inverse() @ fix.pose).x)
        sense, speed = math.copysign(1, driven), velocity_between(last.wheels, fix.wheels, fix.time - last.time).linear
        if sense * speed > AT_REST.linear and advance < 2 * ROUGHNESS:
            self.since = since
            if fix.time - since.time > _LASTING and _GRIP * abs(driven) > max(advance, ROUGHNESS):
                self.direction = int(sense)


class LocaliserStallCheck:
    """The same by the localiser's pose, for where the scan shows too little: it stays put while the wheels drive on.

    A localiser that only corrects the wheels now and then never does that, so it raises no false alarm.
    """

    def __init__(self) -> None:
        self._since: Fix | None = None

    def direction(self, fix: Fix, speed: float) -> int:
        """`fix` holds the localiser's pose, and `speed` is that of the wheels. Call it once a control period."""
        since = self._since
        if since is None or abs(speed) < AT_REST.linear or fix.pose.distance(since.pose) > 2 * ROUGHNESS:
            self._since = fix
            return 0
        driven, duration = (since.wheels.inverse() @ fix.wheels).x, fix.time - since.time
        is_held = duration > 2 * _LASTING and _GRIP * min(abs(driven), abs(speed) * duration) > 2 * ROUGHNESS
        self._since = fix if is_held or duration < 0 else since
        return int(math.copysign(is_held, driven))
