"""The files for Gazebo, read without it: they must agree with the profiles that the server runs on."""

import xml.etree.ElementTree as ElementTree

import numpy as np
import pytest
import yaml

from benchmarks.common import ROOT
from benchmarks.faults import robot_with
from benchmarks.gazebo import scenes
from benchmarks.gazebo.judging import Trip, judge
from corridor_scout.geometry import Pose
from corridor_scout.maps.map_file import load_map
from corridor_scout.sim.sdf import load_world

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
    assert not verdict.arrived and verdict.clearance == pytest.approx(0.055)
