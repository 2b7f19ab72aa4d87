"""Walks our simulator's people through Gazebo, as pairs of cylinders. They see the robot's true pose."""

from __future__ import annotations

import contextlib

import numpy as np
import rospy
from gazebo_msgs.msg import ModelState
from nav_msgs.msg import Odometry

from corridor_scout.geometry import Pose
from corridor_scout.ros.links.messages import pose_message, to_pose
from corridor_scout.settings import Settings
from corridor_scout.sim.people import Person, Robot
from corridor_scout.sim.sdf import load_world

from ..scoreboard.people import gaps_to
from .scenes import Scene

_PERIOD = 0.04  # seconds, at least


class Crowd:
    """They stand until they `set_out`."""

    def __init__(self, scene: Scene) -> None:
        self._settings, random = Settings(), np.random.RandomState(0)
        self._people = [Person(walk, random) for walk in scene.walks]
        self._rows: list[tuple[float, Pose, list[complex]]] = []
        self._set_out_at, self._stepped, self.kept_for = np.inf, (0.0, scene.start), 0.0
        if self._people:
            self._world = load_world(scene.world, self._settings.laser.height)[0]
            self._states = rospy.Publisher("/gazebo/set_model_state", ModelState, queue_size=50, tcp_nodelay=True)
            rospy.Subscriber("ground_truth", Odometry, self._on_pose, queue_size=1, tcp_nodelay=True)

    def set_out(self) -> None:
        self._set_out_at = rospy.get_time()

    def _on_pose(self, message: Odometry) -> None:
        now, pose, (then, last) = message.header.stamp.to_sec(), to_pose(message.pose.pose), self._stepped
        if now < then + 0.9 * _PERIOD:
            return
        self._stepped, places = (now, pose), np.array([person.place for person in self._people])
        if now > self._set_out_at:
            robot = Robot(self._settings.robot.shape, pose, complex(*(pose.position - last.position)) / (now - then))
            self._rows.append((now, pose, places.tolist()))
            for index, person in enumerate(self._people):
                person.step(now - self._set_out_at, now - then, self._world, robot, np.delete(places, index))
                self.kept_for = max(self.kept_for, person.kept_for)
        legs = (centre for person in self._people for centre, _ in person.circles(self._settings.laser.height))
        for number, centre in enumerate(legs):
            state = ModelState(model_name=f"leg_{number}", pose=pose_message(Pose(centre.real, centre.imag)))
            state.pose.position.z = 0.4
            with contextlib.suppress(rospy.ROSException):  # the topic closes as the run ends
                self._states.publish(state)

    def figures(self) -> tuple[int, float]:
        """Whether the robot got into a body, and how near it came to one while it closed on it."""
        if not self._rows:
            return 0, np.inf
        times, poses, places = map(np.array, zip(*self._rows))
        gaps, nearest = gaps_to(self._settings.robot.shape, poses, places, times)
        return int(gaps.min() < 0), nearest
