"""The `Platform` on ROS, for the duration of one goal."""

from __future__ import annotations

from typing import Callable

import rospy
from geometry_msgs.msg import Twist

from ...geometry import Velocity
from ...mission.driver import Driver
from ...mission.platform import NavigatorLink
from ...sensing.observation import Observation
from .clock import Pace
from .goals import Job
from .messages import twist_message
from .sensors import Sensors


class Base:
    """The `cmd_vel` topic."""

    def __init__(self) -> None:
        self._publisher = rospy.Publisher("cmd_vel", Twist, queue_size=1, tcp_nodelay=True)

    def drive(self, velocity: Velocity) -> None:
        self._publisher.publish(twist_message(velocity))


class JobPace(Pace):
    def __init__(self, job: Job) -> None:
        super().__init__(job.interrupt)
        self._job = job

    def tick(self, until: Callable[[], bool] | None = None) -> None:
        """Lets one control period pass, or raises why the job must end."""
        if not self.wait(until) and self._job.cause:
            raise self._job.cause


class RosPlatform:
    def __init__(self, pace: JobPace, sensors: Sensors, base: Base, driver: Driver, navigator: NavigatorLink) -> None:
        self._pace, self._sensors, self._base = pace, sensors, base
        self.driver, self.navigator = driver, navigator

    def waited(self) -> float:
        return self._pace.waited

    def wait(self, until: Callable[[], bool] | None = None) -> None:
        self._pace.tick(until)

    def observe(self) -> Observation:
        return self._sensors.observe()

    def drive(self, velocity: Velocity) -> None:
        self._base.drive(velocity)
