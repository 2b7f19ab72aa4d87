"""The files for Gazebo, read without it: they must agree with the profiles that the server runs on."""

import xml.etree.ElementTree as ElementTree

import numpy as np
import pytest
import yaml

from benchmarks.common import ROOT
from benchmarks.faults import robot_with
from benchmarks.gazebo import scenes, tiago_judging, tiago_model
from benchmarks.gazebo.judging import Trip, judge
from corridor_scout.geometry import Pose
from corridor_scout.planning.map_file import load_map
from corridor_scout.sim.sdf import load_world
from corridor_scout.sim.world import World, box

ROBOTS = {"disc": "tiago", "skid_steer": "jackal"}
STOCK_PLUGINS = {"laser", "bumper", "p3d", "diff_drive", "skid_steer_drive", "joint_state_publisher"}


def numbers(element, path):
    return [float(word) for word in element.findtext(path).split()]


@pytest.fixture(params=ROBOTS)
def robot(request):
    """Its description, its YAML file and its profile."""
    files = ROOT / "gazebo" / request.param
    model = ElementTree.parse(files.with_suffix(".sdf")).find("model")
    return model, yaml.safe_load(files.with_suffix(".yaml").read_text()), robot_with(ROBOTS[request.param])


def test_the_laser_is_the_profiles(robot):
    model, _, settings = robot
    sensor, laser = model.find(".//sensor[@type='ray']"), settings.laser
    fields = ("update_rate", ".//samples", ".//min_angle", ".//max_angle", ".//range/min", ".//range/max")
    half = laser.field_of_view / 2
    assert [numbers(sensor, field)[0] for field in fields] == pytest.approx(
        [laser.rate, laser.beams, -half, half, laser.min_range, laser.max_range]
    )
    assert numbers(sensor, "pose") == pytest.approx([laser.x, 0, laser.height, 0, 0, 0])


def test_hull_and_move_base_have_the_profiles_outline(robot):
    model, values, settings = robot
    hull, shape = model.find(".//collision[@name='hull']/geometry"), settings.robot.shape
    for costmap in (values["move_base"]["global_costmap"], values["move_base"]["local_costmap"]):
        if shape.is_round:
            assert numbers(hull, "cylinder/radius") == [costmap["robot_radius"]] == [shape.radius]
        else:
            assert numbers(hull, "box/size")[:2] == [shape.front + shape.back, 2 * shape.half_width]
            assert np.array_equal(costmap["footprint"], settings.robot.footprint)


def test_move_base_has_the_profiles_speed(robot):
    _, values, settings = robot
    assert values["move_base"]["TrajectoryPlannerROS"]["max_vel_x"] == settings.robot.cruise_speed


def test_it_needs_only_stock_plugins_and_names_only_its_own_parts(robot):
    model = robot[0]
    plugins = {plugin.get("filename") for plugin in model.iter("plugin")}
    assert plugins <= {f"libgazebo_ros_{name}.so" for name in STOCK_PLUGINS} and not model.findall(".//uri")
    names = {tag: {each.get("name") for each in model.iter(tag)} for tag in ("link", "joint", "collision")}
    assert {each.text for tag in ("parent", "child", "bodyName") for each in model.iter(tag)} <= names["link"]
    assert {each.text for each in model.iter() if each.tag.endswith("Joint")} == names["joint"]
    assert {each.text for each in model.findall(".//sensor/contact/collision")} <= names["collision"]


def test_a_passage_is_written_as_it_was_generated_and_judged_by_its_walls(tmp_path):
    scene = scenes.passage("corridor", 0, tmp_path)
    mission, world, grid = scenes.passages.generate(0, "straight", 0.66), load_world(scene.world, 0.1)[0], scene.map
    middle = mission.mouth @ Pose(2.5)
    assert world.clearance(middle.position) == pytest.approx(0.33)
    assert load_map(grid).look_up(load_map(grid).clearance, middle.position, 0.0) == pytest.approx(0.33, abs=0.06)
    verdict = judge(scene, scene.goals[0], Trip("succeeded", "", 1.0, 1.0, 0, np.array([[0.0, *middle]])))
    assert not verdict.arrived and verdict.clearance == pytest.approx(0.33 - robot_with("tiago").robot.radius)


def test_tiago_keeps_its_body_and_gets_a_bumper_on_each_link_that_can_touch():
    links = "".join(
        f"<link name='{name}'>{parts}</link>"
        for name, parts in (("arm", "<collision name='a'/>"), ("wheel_left", "<collision name='w'/>"), ("frame", ""))
    )
    collisions = tiago_model.collisions_by_link(f"<sdf><model>{links}</model></sdf>")
    sensors = (
        "<sensor type='gpu_ray'><plugin filename='libgazebo_ros_gpu_laser.so'/></sensor><sensor type='depth'/>"
        "<sensor type='ray'><plugin filename='libgazebo_ros_range.so'/></sensor>"
    )
    urdf = f"<robot>{links}<gazebo reference='arm'><mu1>1</mu1>{sensors}</gazebo></robot>"
    robot = ElementTree.fromstring(tiago_model.instrumented(urdf, collisions))
    assert [(each.get("type"), each.find("plugin").get("filename")) for each in robot.iter("sensor")] == [
        ("ray", "libgazebo_ros_laser.so"),
        ("contact", "libgazebo_ros_bumper.so"),
    ]
    assert [each.text for each in robot.iterfind(".//contact/collision")] == ["a"]
    assert len(robot.findall("link")) == 3 and robot.findtext("gazebo/mu1") == "1"


def test_tiagos_first_goal_is_judged_by_the_true_pose():
    """The robot ends at (1, 0), facing +y. It finds one cylinder and misses one; two more are out of its view."""
    circles = ((1, 2, 0.2), (2, 2, 0.2), (1, -3, 0.2), (-2, 2, 0.2))
    world = World(walls=(box(Pose(-1, 2), 0.1, 3),), circles=circles)
    track = np.array([[0, 0, 0, np.pi / 2], [10, 1, 0, np.pi / 2]])
    touches = [(1.0, "wall::link", "tiago::arm"), (2.0, "tiago::arm", "wall::link")]
    estimates, found = np.array([[5, 0.5, 0.3, 0]]), np.array([[2.01, 0], [1, 1]])
    record = tiago_judging.Record("succeeded", "", 0, 10, [], track, estimates, touches, found, 10)
    verdict = tiago_judging.judge(record, Pose(1, 0.4, np.pi), world)
    assert [verdict.off, verdict.turned, verdict.amcl_error] == pytest.approx([0.4, np.pi / 2, 0.3])
    assert verdict.errors == pytest.approx([0.01]) and (verdict.missed, verdict.false) == (1, 1)
    assert verdict.touched == ["tiago::arm and wall::link"]
