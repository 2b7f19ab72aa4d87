"""A master, the server and a navigator as real processes, around a simulator that the test can tamper with."""

import contextlib
import math
import subprocess
import sys
import threading
import time
from pathlib import Path

import rosgraph
import rospy
from corridor_scout.msg import ScoutAction, ScoutGoal
from dynamic_reconfigure.client import Client
from geometry_msgs.msg import Twist
from move_base_msgs.msg import MoveBaseAction
from support import DEMO_FILE, PATIENCE, start, stop, until

from corridor_scout.geometry import Pose, Velocity
from corridor_scout.ros.links.action_link import ActionLink
from corridor_scout.ros.links.messages import stamped, to_velocity
from corridor_scout.ros.nodes.simulator import SimulatorNode
from corridor_scout.settings import Settings
from corridor_scout.sim.simulator import STEP

SPEED = 4.0
IMPATIENT = [f"_navigation/{name}_patience:={value}" for name, value in (("sensor", 3), ("navigator", 5), ("clock", 4))]


def changed(**fields):
    def change(message):
        for name, value in fields.items():
            setattr(message, name, value)
        return message

    return change


def _old_stamp(message):
    message.header.stamp = rospy.Time.from_sec(0.01)
    return message


# For each fault: the topic, what becomes of its messages, and the outcome if it lasts.
FAULTS = {
    "laser silent": ("scan", lambda _: None, "laser_lost"),
    "laser NaN": ("scan", changed(ranges=[math.nan] * 666), "laser_lost"),
    "laser empty": ("scan", changed(ranges=[]), "laser_lost"),
    "laser old stamps": ("scan", _old_stamp, "laser_lost"),
    "odometry silent": ("odometry", lambda _: None, "odometry_lost"),
    "odometry old stamps": ("odometry", _old_stamp, "odometry_lost"),
    "tf silent": ("tf", lambda _: None, "tf_lost"),
    "localisation silent": ("tf", lambda message: changed(transforms=message.transforms[1:])(message), "tf_lost"),
}


class _Tap:
    def __init__(self, publisher):
        self._publisher, self.change = publisher, None

    def publish(self, message):
        message = self.change(message) if self.change else message
        if message is not None:
            self._publisher.publish(message)


class Goal:
    def __init__(self, link, goal):
        self._link, self.feedback = link, []
        link.send(goal, self.feedback.append)

    def phase(self):
        self._link.status()
        return self.feedback[-1].phase if self.feedback else None

    def cancel(self):
        self._link.cancel(self._link.own_goals())

    def result(self):
        return until(self._link.result, "the result", self._link.status)

    @property
    def outcome(self):
        return self.result().outcome


class Rig:
    """Time runs until `hold_at`, so a test can ask what the nodes have done by an exact simulated instant."""

    def __init__(self, environment):
        self._master = subprocess.Popen(["rosmaster", "--core", "-p", environment["ROS_MASTER_URI"].split(":")[-1]])
        until(rosgraph.is_master_online, "the master")
        rosgraph.Master("/rig").setParam("/use_sim_time", True)
        rospy.init_node("rig", argv=["rig"], disable_signals=True, disable_rosout=True)
        self.node = SimulatorNode(Settings().updated({"sim": {"world": str(DEMO_FILE), "speed": SPEED}}))
        self.simulator = self.node.simulator
        for topic in ("scan", "odometry", "tf"):
            setattr(self.node, topic, _Tap(getattr(self.node, topic)))
        self.hold_at, self.speed, self._closing = math.inf, SPEED, False
        self._clock = self.node.clock
        self.commands = []  # (who, velocity), in the order of arrival
        self._cmd_vel = rospy.Subscriber(
            "cmd_vel", Twist, lambda m: self.commands.append((m._connection_header["callerid"], to_velocity(m)))
        )
        self.processes = {}
        self.links = [ActionLink("scout", ScoutAction)]
        self.navigator_link = ActionLink("move_base", MoveBaseAction)
        self._thread = threading.Thread(target=self._run, daemon=True)
        self._thread.start()

    def _run(self):
        while not self._closing:
            with self.node.lock:
                steps = 2 if self._runs_freely() else 1  # as the simulator's own node does; it halves the messages
                if self.simulator.time < self.hold_at - STEP / 2:
                    self.node.advance(steps)
            time.sleep(steps * STEP / min(self.speed, self.simulator.pace))  # slower while a command is overdue

    def _runs_freely(self):
        is_tampered = self.node.odometry.change or self.node.tf.change or self.node.clock is not self._clock
        return self.hold_at == math.inf and self.speed == SPEED and not is_tampered

    def misbehave(self, how):
        """Replaces the navigator by bad_navigator.py."""
        if "navigator" in self.processes:
            self.end("navigator")
        until(lambda: not self.navigator_link.connected(), "the navigator to go")
        self.processes["bad navigator"] = subprocess.Popen(
            [sys.executable, Path(__file__).with_name("bad_navigator.py"), how]
        )
        until(self.navigator_link.connected, "the bad navigator")

    def launch(self, program, *arguments):
        self.processes[program] = start(program, *arguments, stdout=subprocess.DEVNULL)

    def end(self, program, number=None):
        process = self.processes.pop(program)
        if number is None:
            stop(process)
        else:
            process.send_signal(number)
        return process

    def ready(self, misbehaviour=None):
        """Sound sensors, running time, and both nodes up. Time waits while they start, which saves much work."""
        self.hold_at = 0.0
        if "bad navigator" in self.processes:
            self.end("bad navigator")
        links = {"server": self.links[0], **({} if misbehaviour else {"navigator": self.navigator_link})}
        for program, link in links.items():
            if program not in self.processes:
                until(lambda link=link: not link.connected(), f"the old {program} to go")
                self.launch(program, *IMPATIENT)
        if misbehaviour:
            self.misbehave(misbehaviour)
        for program, link in links.items():
            until(link.connected, program)
        self.mend()

    def helper(self, program, module):
        """The id of a process that a node has started, such as its planner; None while there is none."""
        for folder in Path("/proc").glob("[0-9]*"):
            with contextlib.suppress(OSError):  # it has just ended
                parent = int((folder / "stat").read_text().rpartition(")")[2].split()[1])
                if parent == self.processes[program].pid and f"nodes.{module}" in (folder / "cmdline").read_text():
                    return int(folder.name)
        return None

    @contextlib.contextmanager
    def configured(self, **values):
        """Changes live settings of the server for the block, which is much quicker than to restart it."""
        server = Client("scout_server", PATIENCE)
        before = server.get_configuration(PATIENCE)
        server.update_configuration(values)
        try:
            yield
        finally:
            server.update_configuration({name: before[name] for name in values})
            server.close()

    def inject(self, fault):
        topic, change, _ = FAULTS[fault]
        getattr(self.node, topic).change = change

    def mend(self):
        self.node.scan.change = self.node.odometry.change = self.node.tf.change = None
        self.hold_at, self.speed = math.inf, SPEED

    def run_for(self, duration):
        self.hold_at = self.simulator.time + duration
        until(lambda: self.simulator.time >= self.hold_at - STEP / 2, "simulated time")

    def place(self, pose):
        with self.node.lock:
            self.simulator.pose, self.simulator.velocity = pose, Velocity()
            self.simulator.command(Velocity())
        self.run_for(0.5)
        until(lambda: rospy.get_time() >= self.simulator.time - STEP, "the clock")
        self.hold_at = math.inf

    def send(self, target, link=0, frame="map", **fields):
        pose = stamped(target, frame) if isinstance(target, Pose) else target
        until(self.links[link].connected, "the server")
        return Goal(self.links[link], ScoutGoal(target_pose=pose, **fields))

    def commanders(self):
        """The nodes that are connected to `cmd_vel`."""
        return {link.callerid_pub for link in self._cmd_vel.impl.connections if not link.done}

    def told_to_stop(self):
        """Whether every node's last command is zero."""
        return all(velocity == Velocity() for velocity in dict(self.commands[:]).values())

    def close(self):
        self._closing = True
        self._thread.join()
        for program in list(self.processes):
            self.end(program)
        rospy.signal_shutdown("done")
        stop(self._master)
