"""Paces a control loop and limits a wait by ROS time, which may be slow or silent, pause or jump back."""

from __future__ import annotations

import threading
import time
from typing import Callable

import rospy

from ...errors import Failure, Outcome
from ...robot import CONTROL_PERIOD

_POLL = 0.002
_STEP_BACK = 0.5  # a smaller one is a correction of the system clock
_LONGEST_GAP = 2.0  # wall seconds between two ticks of a simulation that is slow, and not paused


class Patience:
    """A time limit by the slower of ROS time and wall time, so that no speed of a simulation shortens it.

    It also ends when ROS time has stood still for as long, or a paused simulation would hold a wait for ever.
    """

    def __init__(self, seconds: float) -> None:
        self.seconds = seconds
        self._began = self._ticked = time.monotonic()
        self._ros_time, self._ros_elapsed = rospy.get_time(), 0.0

    def _standstill(self) -> float:
        """Wall seconds since ROS time last moved."""
        now = rospy.get_time()
        if now != self._ros_time:
            if self._ros_time:  # it is 0 until the first /clock
                self._ros_elapsed += max(now - self._ros_time, 0.0)
            self._ros_time, self._ticked = now, time.monotonic()
        return time.monotonic() - self._ticked

    def is_paused(self) -> bool:
        return self._standstill() > _LONGEST_GAP

    def is_over(self) -> bool:
        if self._standstill() > max(self.seconds, _LONGEST_GAP):
            return True
        return min(self._ros_elapsed, time.monotonic() - self._began) > self.seconds


class Pace:
    def __init__(self, interrupt: threading.Event) -> None:
        self._interrupt = interrupt
        self._last = self._due = rospy.get_time()
        self._woke, self._slowness = time.monotonic(), 0.0  # wall seconds for one of ROS time, up to 1
        self.waited = 0.0  # in each period, the shorter of the ROS time and the wall time that it took

    def await_clock(self, patience: float, meanwhile: Callable[[], None] = lambda: None) -> None:
        deadline = time.monotonic() + patience
        while not rospy.get_time() and not self._interrupt.wait(10 * _POLL):
            meanwhile()
            if time.monotonic() > deadline:
                raise Failure(Outcome.NO_CLOCK, f"use_sim_time is set, and /clock has been silent for {patience:g} s")

    def wait(self, until: Callable[[], bool] | None = None) -> bool:
        """Returns after one control period, however long a pause makes it, or `until`; False when interrupted."""
        began, self._due = self._last, max(self._due + CONTROL_PERIOD, rospy.get_time() + CONTROL_PERIOD / 4)
        while not self._interrupt.is_set():
            last, now = self._last, rospy.get_time()
            self._last = now
            if now < last - _STEP_BACK:
                self._due = now
                raise Failure(Outcome.CLOCK_RESET, f"the clock jumped back by {last - now:.1f} s")
            if until and until():
                self._due = now
            if now >= self._due - 1e-6:
                took, self._woke = time.monotonic() - self._woke, time.monotonic()
                self.waited += min(CONTROL_PERIOD, took)
                self._slowness = took / max(now - began, took, _POLL)
                return True
            self._interrupt.wait(_POLL if until else self._nap(self._due - now))
        return False

    def _nap(self, left: float) -> float:
        """Wall seconds to sleep. A simulator may speed up, so it is half of what is `left` at its last pace."""
        return left if rospy.rostime.is_wallclock() else max(left * self._slowness / 2, _POLL)
