"""Lowers the navigator's top speed for one goal, through dynamic_reconfigure, and puts it back."""

from __future__ import annotations

import threading
from concurrent.futures import Future
from typing import Callable, Collection

import rospy
from dynamic_reconfigure.msg import Config, DoubleParameter
from dynamic_reconfigure.srv import Reconfigure

from ...errors import Failure, Outcome
from ...geometry import clamp
from .clock import Patience
from .graph import Graph

# Of our navigator; of TEB, DWA, base_local_planner and PAL's planner; and of eband_local_planner.
_TOP_SPEEDS = ("cruise_speed", "max_vel_x", "max_vel_lin")
_SPEEDS = (
    *_TOP_SPEEDS,
    *("max_vel_x_backwards", "min_vel_x", "escape_vel", "max_vel_y", "min_vel_y"),
    *("max_vel_trans", "min_vel_trans", "max_trans_vel", "min_trans_vel"),
)
_SERVICE = "/set_parameters"
_ANSWER_TIME = 5.0  # seconds


def _set(service: str, values: dict[str, float]) -> dict[str, float]:
    """Returns all speeds as they then are."""
    config = Config(doubles=[DoubleParameter(*each) for each in values.items()])
    answer = rospy.ServiceProxy(service, Reconfigure)(config).config
    return {each.name: each.value for each in answer.doubles if each.name in _SPEEDS}


class SpeedLimit:
    """Its calls run one after the other in threads, since a navigator that hangs would never answer them."""

    def __init__(self) -> None:
        self._changes: list[tuple[str, dict[str, float], dict[str, float]]] = []  # service, speeds before and after
        self._last: Future[None] = Future()
        self._last.set_result(None)

    def impose(self, speed: float, nodes: Collection[str], tick: Callable[[], None]) -> None:
        """On the navigator that these nodes make up. Raises `Failure` if that cannot be done."""
        if problem := self._run(lambda: self._lower(speed, nodes), tick):
            message = (
                f"the robot did not start, because the navigator's speed cannot be limited to {speed:g} m/s: {problem}"
            )
            raise Failure(Outcome.SPEED_NOT_LIMITED, message)

    def lift(self, tick: Callable[[], None], is_last_try: bool = False) -> str:
        """Returns words to go after the goal's message, if the navigator may still be slowed."""
        if self._last.done() and not self._changes:
            return ""
        problem = self._run(lambda: self._restore(is_last_try), tick)
        return problem and f"; the navigator's top speed may not have been put back: {problem}"

    def _run(self, calls: Callable[[], None], tick: Callable[[], None]) -> str:
        """Returns what went wrong, if anything."""
        before: Future[None] = self._last
        done: Future[None] = Future()
        self._last = done

        def work() -> None:
            before.exception()
            try:
                calls()
                done.set_result(None)
            except Exception as error:
                done.set_exception(error)

        threading.Thread(target=work, daemon=True).start()
        patience = Patience(_ANSWER_TIME)
        while not done.done():
            if patience.is_over():
                return f"it has not answered in {_ANSWER_TIME:g} s"
            tick()
        return str(done.exception() or "")

    def _lower(self, speed: float, nodes: Collection[str]) -> None:
        """A call makes a costmap start anew, so only those services are called whose parameters hold a speed."""
        services = [each for each in Graph().services_of(nodes) if each.endswith(_SERVICE)]
        is_bound = False
        for service in (each for each in services if _has_a_top_speed(each[: -len(_SERVICE)])):
            before = _set(service, {})
            wanted = {name: clamp(value, -speed, speed) for name, value in before.items() if abs(value) > speed}
            self._changes.append((service, before, wanted))
            after = _set(service, wanted)
            wanted.update({name: after[name] for name in wanted})
            if too_fast := [name for name in _TOP_SPEEDS if after.get(name, 0.0) > speed]:
                raise ValueError(f"{service} keeps {too_fast[0]} at {after[too_fast[0]]:g}")
            is_bound |= any(name in after for name in _TOP_SPEEDS)
        if not is_bound:
            raise ValueError(f"{' and '.join(sorted(nodes))} offers no max_vel_x through dynamic_reconfigure")

    def _restore(self, is_last_try: bool) -> None:
        """What someone else has changed meanwhile stays."""
        changes, self._changes = self._changes, [] if is_last_try else self._changes
        while changes:
            service, before, after = changes[-1]
            now = _set(service, {})
            _set(service, {name: before[name] for name, value in after.items() if now.get(name) == value})
            changes.pop()


def _has_a_top_speed(namespace: str) -> bool:
    return any(rospy.has_param(f"{namespace}/{name}") for name in _TOP_SPEEDS)
