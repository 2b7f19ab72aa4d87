"""One fresh launch of PAL's Tiago, and its first goal. It becomes a ROS node, so each call needs a new process."""

from __future__ import annotations

import os
import subprocess
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import rospy
import yaml
from corridor_scout.msg import ScoutAction, ScoutGoal
from geometry_msgs.msg import PoseWithCovarianceStamped

from corridor_scout.geometry import Pose
from corridor_scout.ros.links.action_link import ActionLink
from corridor_scout.ros.links.messages import stamped, to_pose

from .tiago_judging import Record
from .tiago_model import collisions_by_link, instrumented
from .witness import Witness, gazebo, run_for, until

_BRAKING = 1.0  # simulated seconds after the result, in which the robot may still touch something


class Task(NamedTuple):
    """`start` and `map_pose` are in the world, and `goal` is on the map."""

    world: Path
    map: Path
    map_pose: Pose
    start: Pose
    goal: Pose
    time_limit: float
    arguments: dict[str, str]  # further ones, for gazebo.launch

    @property
    def launch_arguments(self) -> dict[str, object]:
        gzpose = "-x {:.6f} -y {:.6f} -z 0 -Y {:.6f}".format(*self.start)
        return {"world": self.world, "map": self.map, "gzpose": gzpose, **self.arguments}


class Description(NamedTuple):
    file: Path
    bumpers: int


def describe(task: Task, folder: Path) -> Description:
    """Writes the robot that gazebo.launch would spawn, with our sensors. What the launch refuses or misses is shown."""
    words = [f"{name}:={value}" for name, value in task.launch_arguments.items()]
    dump = ["roslaunch", "--dump-params", "corridor_scout", "gazebo.launch", *words]
    parameters = subprocess.check_output(dump, env={**os.environ, "ROS_HOME": str(folder)})
    urdf, file = yaml.safe_load(parameters)["/robot_description"], folder / "tiago.urdf"
    file.write_text(urdf)
    collisions = collisions_by_link(subprocess.check_output(["gz", "sdf", "--print", str(file)], text=True))
    file.write_text(instrumented(urdf, collisions))
    return Description(file, len(collisions))


def _start_amcl_at(pose: Pose, home: Path) -> None:
    """PAL's amcl starts at the pose that is saved in the home folder, so the launch gets a home of its own."""
    models = [os.environ.get("GAZEBO_MODEL_PATH", ""), str(Path.home() / ".gazebo" / "models")]
    os.environ.update(HOME=str(home), GAZEBO_MODEL_PATH=os.pathsep.join(models))
    subprocess.run(["rosrun", "pal_navigation_sm", "cp_pose_to_home.sh"], check=True, stdout=subprocess.DEVNULL)
    file = home / ".pal" / "pose.yaml"
    start = {f"initial_pose_{name}": float(value) for name, value in zip("xya", pose)}
    file.write_text(yaml.safe_dump({**yaml.safe_load(file.read_text()), **start}))


def first_goal(task: Task, description: Description, folder: Path) -> Record:
    """The goal is sent as soon as the server takes goals, which is long before the robot is ready."""
    _start_amcl_at(task.map_pose.inverse() @ task.start, folder)
    arguments = {**task.launch_arguments, "description": description.file}
    phases: list[tuple[float, str]] = []
    estimates: list[tuple[float, ...]] = []

    def on_feedback(feedback: Any) -> None:
        if not phases or phases[-1][1] != feedback.phase:
            phases.append((rospy.get_time(), feedback.phase))

    def on_estimate(message: PoseWithCovarianceStamped) -> None:
        estimates.append((message.header.stamp.to_sec(), *(task.map_pose @ to_pose(message.pose.pose))))

    with gazebo(Path(__file__).with_name("tiago.launch"), arguments, folder):
        witness, server = Witness("ground_truth_odom", description.bumpers), ActionLink("scout", ScoutAction)
        rospy.Subscriber("amcl_pose", PoseWithCovarianceStamped, on_estimate)
        until(lambda: server.connected() and rospy.get_time() > 0, "the server and Gazebo's clock")
        sent_at = rospy.get_time()
        server.send(ScoutGoal(target_pose=stamped(task.goal, "map")), on_feedback)
        while server.result() is None and rospy.get_time() < sent_at + task.time_limit:
            server.status()
            run_for(0.05)
        ended_at, result = rospy.get_time(), server.result()
        server.cancel(server.own_goals())
        until(witness.ready, "the robot's true pose and its bumpers")
        run_for(_BRAKING)
    obstacles = result.obstacles if result else []
    return Record(
        outcome=result.outcome if result else "timed_out",
        message=result.message if result else "",
        sent_at=sent_at,
        ended_at=ended_at,
        phases=phases,
        track=np.array(witness.track),
        estimates=np.reshape(estimates, (-1, 4)),
        touches=witness.touches,
        cylinders=np.reshape([(each.pose.position.x, each.pose.position.y) for each in obstacles], (-1, 2)),
        seen_at=result.header.stamp.to_sec() if obstacles else ended_at,
    )
