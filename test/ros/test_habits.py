"""What users of move_base expect: a Python client, dynamic_reconfigure, diagnostics, and move_base's own services."""

import re
import signal
import subprocess
import sys
from dataclasses import replace

import numpy as np
import pytest
import rospy
from diagnostic_msgs.msg import DiagnosticArray, DiagnosticStatus
from dynamic_reconfigure.client import Client
from geometry_msgs.msg import PoseStamped
from nav_msgs.msg import OccupancyGrid
from nav_msgs.srv import GetPlan
from std_srvs.srv import Empty
from support import DEMO, PATIENCE, ROOT, Latest, assert_cylinders, until

from corridor_scout.errors import Failure, InputError
from corridor_scout.geometry import Pose
from corridor_scout.ros.client import ScoutClient
from corridor_scout.ros.links.messages import stamped, to_pose
from corridor_scout.sim.world import box


def test_the_client_returns_plain_results_and_can_cancel_and_time_out(rig):
    rig.place(Pose(10.5))
    news = []
    with ScoutClient(wait=PATIENCE) as scout:
        result = scout.go(11, 0, -1.05, feedback=news.append, min_confidence=0.6)
        assert result.succeeded and result.pose.distance(Pose(11)) < 0.2 and news[0].phase and news[-1].pose.x > 10.7
        assert_cylinders(map(vars, result.obstacles), DEMO.circles[:4], result.pose)
        assert "looking_around" in scout.go(11.5, 0, look_around=True).phases
        assert scout.go(0, 0, feedback=lambda _: scout.cancel()).outcome == "cancelled"
        assert scout.survey(timeout=1.0).outcome == "timed_out"
        with pytest.raises(ZeroDivisionError):
            scout.go(0, 0, feedback=lambda _: 1 / 0)
        until(rig.told_to_stop, "a stop")
        for wrong in ({"min_radius": -1}, {"colour": "red"}, {"timeout": 0}):
            with pytest.raises(InputError):
                scout.go(0, 0, **wrong)
    with pytest.raises(Failure, match="no action server at /nobody/scout"):
        ScoutClient("nobody", wait=0.1).go(0, 0)


@pytest.mark.parametrize(
    "first, number",
    [("", signal.SIGINT), ("", signal.SIGTERM), ("import rospy; rospy.init_node('own')", signal.SIGINT)],
)
def test_a_signal_stops_the_manuals_round_and_the_robot(rig, first, number):
    (example,) = re.findall(r"```python\n(from corridor_scout.ros.*?)```", (ROOT / "docs/python.md").read_text(), re.S)
    rig.place(Pose())
    with subprocess.Popen([sys.executable, "-c", f"{first}\n{example}"], stderr=subprocess.DEVNULL) as program:
        until(lambda: rig.simulator.velocity.linear > 0.2, "the robot to drive")
        program.send_signal(number)
        assert program.wait(PATIENCE)
    until(lambda: rig.told_to_stop() and not any(rig.simulator.velocity), "the robot to stand")
    assert rig.simulator.pose.x < 6


@pytest.mark.parametrize("set_up_first", [True, False])
def test_the_client_leaves_the_programs_logging_alone(rig, tmp_path, set_up_first):
    log = tmp_path / "own.log"
    steps = [f"logging.basicConfig(filename={str(log)!r}, filemode='w', level='DEBUG'); logging.debug('one')"]
    steps.insert(set_up_first, "ScoutClient()")
    lines = ["import logging, rospy", "from corridor_scout.ros.client import ScoutClient", *steps]
    lines += ["logging.getLogger('own').debug('two')", "rospy.logwarn('three')"]
    run = subprocess.run([sys.executable, "-c", "\n".join(lines)], capture_output=True, text=True, timeout=PATIENCE)
    assert log.read_text().splitlines() == ["DEBUG:root:one", "DEBUG:own:two"] and "three" in run.stderr


def test_a_lower_speed_binds_the_server_and_our_navigator_at_once(rig):
    rig.place(Pose(-1.0, 1.2, -0.5))
    server = Client("scout_server", PATIENCE)
    goal = rig.send(Pose(4.2))
    until(lambda: rig.simulator.velocity.linear > 0.3, "the navigator to drive", goal.phase)
    try:
        assert server.update_configuration({"cruise_speed": 0.25}).cruise_speed == 0.25
        assert server.update_configuration({"min_radius": 0.5}).min_radius == 0.1  # over max_radius
        rig.run_for(0.2)
        rig.commands.clear()
        rig.mend()
        assert goal.outcome == "succeeded"
    finally:
        server.update_configuration({"cruise_speed": 0.5})
    moves = [(who, velocity.linear) for who, velocity in rig.commands[2:] if any(velocity)]
    fastest = {who: max(speed for name, speed in moves if name == who) for who, _ in moves}
    assert fastest == pytest.approx({"/navigator": 0.25, "/scout_server": 0.25}, abs=0.01)


def test_diagnostics_name_a_lost_laser(rig):
    rig.place(Pose(11.0))
    levels = {}
    listener = rospy.Subscriber(
        "/diagnostics", DiagnosticArray, lambda message: levels.update({s.name: s.level for s in message.status})
    )
    names = [f"{node}: scan" for node in ("scout_server", "navigator")]
    try:
        until(lambda: all(levels.get(name) == DiagnosticStatus.OK for name in names), "a sound laser")
        assert levels["navigator: map fit"] == levels["scout_server: odometry"] == DiagnosticStatus.OK
        rig.node.scan.change = lambda _: None
        until(lambda: all(levels[name] == DiagnosticStatus.ERROR for name in names), "the fault")
    finally:
        listener.unregister()


def test_make_plan_clear_costmaps_and_current_goal(rig):
    make_plan, clear = (
        rospy.ServiceProxy("move_base/make_plan", GetPlan),
        rospy.ServiceProxy("move_base/clear_costmaps", Empty),
    )

    def plan(start, goal, tolerance=0.0):
        poses = make_plan(PoseStamped() if start is None else stamped(start, "map"), stamped(goal, "map"), tolerance)
        return np.array([to_pose(each.pose) for each in poses.plan.poses])

    rig.simulator.world = replace(DEMO, furniture=(*DEMO.furniture, box(Pose(4.0), 0.2, 2.0)))
    rig.place(Pose(2.5))
    assert not len(plan(None, Pose(7.0)))
    rig.simulator.world = DEMO
    rig.place(Pose(-0.9, 0.0, 3.14))  # from where it cannot see that the way is free
    clear()
    for start in (None, Pose(8.0)):
        way = plan(start, Pose(7.0))
        assert way[[0, -1], :2] == pytest.approx(np.array([(start or rig.simulator.pose)[:2], (7, 0)]), abs=0.06)
        assert min(map(DEMO.clearance, way[:, :2])) > 0.275
    assert not len(plan(None, Pose(3.5, 0.3))) and len(plan(None, Pose(3.5, 0.3), 0.5))

    current = Latest("move_base/current_goal", PoseStamped)
    until(current._subscriber.get_num_connections, "the navigator")
    goal = rig.send(Pose(-0.9, 1.0), skip_passages=True)
    assert to_pose(current.get().pose) == pytest.approx(Pose(-0.9, 1.0)) and goal.outcome == "succeeded"


def test_the_navigator_observes_while_the_server_drives(rig):
    rig.place(Pose(2.4))
    maps, goal = [], rig.send(Pose(4.0))
    subscriber = rospy.Subscriber("move_base/local_map", OccupancyGrid, maps.append)
    assert goal.outcome == "succeeded" and "navigation" not in goal.result().phases
    subscriber.unregister()
    assert maps[-1].header.stamp.to_sec() > rig.simulator.time - 5 and max(maps[-1].data) == 100
