"""Lets another node work in step with the server's goals."""

from __future__ import annotations

import contextlib
import threading
from typing import Callable

import rospy
from actionlib_msgs.msg import GoalStatus, GoalStatusArray

from ...errors import Failure
from .clock import Pace


class WhileTheServerRuns:
    """Calls `step` in every control period while the server has a goal, in a thread of its own."""

    def __init__(self, step: Callable[[], None], stopping: threading.Event) -> None:
        self._is_active, self._has_news = dict.fromkeys(("scout", "survey"), False), threading.Event()
        self._subscribers = {
            name: rospy.Subscriber(f"{name}/status", GoalStatusArray, self._note, name) for name in self._is_active
        }
        threading.Thread(target=self._run, args=[step, stopping], daemon=True).start()

    def _note(self, message: GoalStatusArray, action: str) -> None:
        self._is_active[action] = any(each.status == GoalStatus.ACTIVE for each in message.status_list)
        if self._is_active[action]:
            self._has_news.set()

    def _has_a_goal(self) -> bool:
        """A server that has died has none, whatever it said last."""
        return any(self._is_active[name] and each.get_num_connections() for name, each in self._subscribers.items())

    def _run(self, step: Callable[[], None], stopping: threading.Event) -> None:
        while self._has_news.wait():
            self._has_news.clear()
            pace = Pace(stopping)
            with contextlib.suppress(Failure):  # the server reports a sensor that is out
                while pace.wait() and self._has_a_goal():
                    step()
