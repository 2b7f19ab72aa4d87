"""What the launch files make of their arguments."""

import os
import shutil
import subprocess

import pytest
import yaml
from support import ROOT

from corridor_scout.ros.nodes.simulator import _with_a_world
from corridor_scout.settings import Settings


def dump(launch, *arguments, environment=None):
    command = ["roslaunch", "--dump-params", ROOT / "launch" / launch, *arguments]
    return subprocess.run(command, env=environment, capture_output=True, text=True)


@pytest.mark.parametrize("launch", ["sim.launch", "avoid.launch", "follow_gap.launch"])
def test_only_a_given_argument_overrides_the_profile(launch):
    names = set(yaml.safe_load(dump(launch, "profile:=thymio").stdout))
    assert {name.rpartition("/")[2] for name in names} <= {"profile", "use_sim_time"}
    assert yaml.safe_load(dump(launch, "x:=0").stdout)["/simulator/sim/x"] == 0


def test_a_misspelt_navigator_is_refused():
    run = dump("tiago.launch", "navigator:=built-in")
    assert not run.stdout.strip() and "navigator_must_be_builtin_or_move_base" in run.stderr


def test_only_our_own_demo_map_brings_the_demo_world(tmp_path):
    theirs = shutil.copytree(ROOT / "worlds/demo", tmp_path / "worlds/demo")
    for folder, world in ((theirs, ""), (ROOT / "worlds/demo", str(ROOT / "worlds/demo/demo.world"))):
        assert _with_a_world(Settings().updated({"sim/map": str(folder / "map.yaml")})).sim.world == world


def test_a_quote_in_the_path_of_pals_map(tmp_path):
    """With stand-ins for PAL's packages, which take every argument that gazebo.launch has for them."""
    common = ("arm", "end_effector", "ft_sensor", "laser_model", "camera_model", "public_sim", "gzpose")
    for package, launch, names in (
        ("pal_gazebo_worlds", "none", ()),
        ("gazebo_ros", "empty_world", ("world_name", "gui")),
        ("tiago_gazebo", "tiago_spawn", common),
        ("tiago_gazebo", "simulation_tiago_bringup", common),
        ("tiago_2dnav_gazebo", "navigation", (*common, "state", "local_planner", "map")),
    ):
        (tmp_path / package / "launch").mkdir(parents=True, exist_ok=True)
        (tmp_path / package / "package.xml").write_text(f"<package><name>{package}</name></package>")
        arguments = "".join(f'<arg name="{name}" default=""/>' for name in names)
        (tmp_path / package / f"launch/{launch}.launch").write_text(f"<launch>{arguments}</launch>")
    folder = shutil.copytree(ROOT / "worlds/demo", tmp_path / """the "lab's" map""")
    paths = {"ROS_PACKAGE_PATH": f"{tmp_path}:{os.environ['ROS_PACKAGE_PATH']}", "ROS_HOME": str(tmp_path / "home")}
    run = dump("gazebo.launch", f"map:={folder}", environment={**os.environ, **paths})
    assert run.returncode == 0, run.stderr
    assert (tmp_path / "home/corridor_scout/pal_map/map.yaml").is_file()
