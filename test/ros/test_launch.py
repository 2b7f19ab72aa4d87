"""What the launch files make of their arguments."""

import os
import shutil
import subprocess
from pathlib import Path

import pytest
import roslaunch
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


def test_the_server_is_told_when_to_record():
    assert configuration("sim.launch", "record:=always").params["/scout_server/record/when"].value == "always"


def test_a_misspelt_navigator_is_refused():
    run = dump("tiago.launch", "navigator:=built-in")
    assert not run.stdout.strip() and "navigator_must_be_builtin_or_move_base" in run.stderr


def test_only_our_own_demo_map_brings_the_demo_world(tmp_path):
    theirs = shutil.copytree(ROOT / "worlds/demo", tmp_path / "worlds/demo")
    for folder, world in ((theirs, ""), (ROOT / "worlds/demo", str(ROOT / "worlds/demo/demo.world"))):
        assert _with_a_world(Settings().updated({"sim/map": str(folder / "map.yaml")})).sim.world == world


@pytest.fixture
def stand_ins(tmp_path, monkeypatch):
    """For Gazebo's and PAL's packages. They take every argument that our launch files have for them."""
    common = ("arm", "end_effector", "ft_sensor", "laser_model", "camera_model", "public_sim", "gzpose")
    gzserver = '<node pkg="gazebo_ros" type="gzserver" name="gazebo" args="$(arg world_name)"/>'
    for package, launch, names, body in (
        ("pal_gazebo_worlds", "none", (), ""),
        ("gazebo_ros", "empty_world", ("world_name", "gui", "use_clock_frequency", "server_required"), gzserver),
        ("tiago_gazebo", "tiago_spawn", common, ""),
        ("tiago_gazebo", "simulation_tiago_bringup", common, ""),
        ("tiago_2dnav_gazebo", "navigation", (*common, "state", "local_planner", "map"), ""),
    ):
        arguments = "".join(f'<arg name="{name}" default=""/>' for name in names)
        write(tmp_path / "others" / package / "package.xml", f"<package><name>{package}</name></package>")
        write(tmp_path / "others" / package / f"launch/{launch}.launch", f"<launch>{arguments}{body}</launch>")
    monkeypatch.setenv("ROS_PACKAGE_PATH", f"{tmp_path / 'others'}:{os.environ['ROS_PACKAGE_PATH']}")
    monkeypatch.setenv("ROS_HOME", str(tmp_path / "home"))
    monkeypatch.setattr(roslaunch.substitution_args, "_rospack", None)  # which remembers where the packages are


def write(path, text):
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text(text)
    return path


def configuration(launch, *arguments):
    config = roslaunch.ROSLaunchConfig()
    roslaunch.xmlloader.XmlLoader().load(str(ROOT / "launch" / launch), config, argv=list(arguments), verbose=False)
    return config


@pytest.mark.parametrize("launch", ["navigator.launch", "tiago.launch"])
def test_the_navigator_gets_the_robots_topics(launch):
    config = configuration(launch, "navigator:=builtin", "scan:=front, rear", "cmd_vel:=drive", "profile:=jackal")
    *others, navigator = config.nodes
    assert navigator.type == "navigator" and len(others) == (launch == "tiago.launch")
    assert dict(navigator.remap_args) == {
        "keep_out": "vo_map",
        "odom": "mobile_base_controller/odom",
        "cmd_vel": "drive",
    }
    given = {name: each.value.strip() for name, each in config.params.items() if name.startswith("/navigator/")}
    assert given == {
        "/navigator/topics/scan": "front",
        "/navigator/topics/extra_scans": "rear",
        "/navigator/profile": "jackal",
    }


def test_map_server_finds_a_map_in_the_shells_folder(stand_ins, monkeypatch):
    monkeypatch.setenv("PWD", str(ROOT))
    nodes = configuration("gazebo_stock.launch", "map:=worlds/demo/map.yaml").nodes
    assert [node.args for node in nodes if node.name == "map_server"] == [f"'{ROOT}/worlds/demo/map.yaml'"]


def test_a_quote_in_the_path_of_pals_map(tmp_path, stand_ins):
    folder = shutil.copytree(ROOT / "worlds/demo", tmp_path / """the "lab's" map""")
    run = dump("gazebo.launch", f"map:={folder}")
    assert run.returncode == 0, run.stderr
    assert (tmp_path / "home/corridor_scout/pal_map/map.yaml").is_file()


@pytest.mark.parametrize(
    "launch, world",
    [
        ("gazebo.launch", "worlds/lab.world"),
        ("gazebo_stock.launch", "worlds/lab.world"),
        ("gazebo.launch", "lab.world"),
    ],
)
def test_gazebo_finds_the_meshes_beside_a_world_and_a_missing_one_is_named(
    tmp_path, stand_ins, monkeypatch, capfd, launch, world
):
    package, mesh = tmp_path / "lab", "models/desk/top.dae"
    shapes = "".join(
        f"<{kind}><geometry><mesh><uri>file://{name}</uri></mesh></geometry></{kind}>"
        for kind, name in (("collision", mesh), ("visual", "models/desk/gone.dae"))
    )
    write(package / mesh, "")
    write(package / "models/desk/model.sdf", f"<sdf><model><link>{shapes}</link></model></sdf>")
    write(package / world, "<sdf><world><include><uri>model://desk</uri></include></world></sdf>")
    monkeypatch.setenv("PWD", str(package))
    (gzserver,) = (node for node in configuration(launch, f"world:={world}").nodes if node.name == "gazebo")
    assert gzserver.args == str(package / world)
    for variable, name in (("GAZEBO_MODEL_PATH", "desk"), ("GAZEBO_RESOURCE_PATH", mesh)):
        assert any(Path(folder, name).exists() for folder in dict(gzserver.env_args)[variable].split(":") if folder)
    (line,) = capfd.readouterr().err.splitlines()
    assert "visual shape is missing" in line and "file://models/desk/gone.dae" in line


@pytest.mark.parametrize(
    "name, exists, words", [("gone.world", False, "gone.world"), ("my lab.world", True, "a space")]
)
def test_a_world_that_gazebo_would_replace_with_an_empty_one_is_refused(tmp_path, stand_ins, name, exists, words):
    if exists:
        write(tmp_path / name, "<sdf><world/></sdf>")
    run = dump("gazebo_stock.launch", f"world:={tmp_path / name}")
    assert not run.stdout.strip() and words in run.stderr.splitlines()[0]


@pytest.mark.parametrize(
    "launch, arguments, nodes",
    [
        ("gazebo_stock.launch", ["navigator:=builtin"], ("move_base", "amcl", "gazebo_base", "gazebo")),
        ("gazebo.launch", [], ("amcl", "gazebo")),
    ],
)
def test_the_last_robots_parameters_are_cleared(stand_ins, launch, arguments, nodes):
    assert {f"/{node}/" for node in nodes} <= set(configuration(launch, *arguments).clear_params)
