"""The package as users install it: cloned into a workspace of their own, or with pip."""

import json
import os
import re
import shutil
import subprocess
import sys

import pytest
import rosgraph
from support import DEMO, PATIENCE, ROOT, assert_cylinders, on_loopback, stop, until

from benchmarks.nodes import free_port
from corridor_scout.geometry import Pose

# Nothing of the workspace that runs the tests.
BARE = {"PATH": "/usr/bin:/bin", **{name: os.environ[name] for name in ("HOME", "ROS_HOME") if name in os.environ}}
PYTHON = "-DPYTHON_EXECUTABLE=/usr/bin/python3"  # as the README says
UNDERLAY = "source /opt/ros/noetic/setup.bash; " * os.path.exists("/opt/ros/noetic")


def shell(command, folder, environment=BARE):
    run = subprocess.run(
        ["bash", "-ec", UNDERLAY + command], cwd=folder, env=environment, capture_output=True, text=True
    )
    assert run.returncode == 0, run.stdout[-3000:] + run.stderr[-3000:]
    return run.stdout


@pytest.fixture(scope="module")
def url(tmp_path_factory):
    """A repository of the working tree as it is now."""
    folder = tmp_path_factory.mktemp("origin") / "corridor_scout"
    shutil.copytree(ROOT, folder, symlinks=True, ignore=shutil.ignore_patterns(".git"))
    shell("git init -q && git add -A && git -c user.name=test -c user.email=test@example.org commit -qm tree", folder)
    return folder.as_uri()


def add_the_manuals_cpp_client(folder):
    page = (ROOT / "docs/course.md").read_text()
    shell(re.search(r"`(catkin_create_pkg .*?)`", page)[1], folder)
    for language, name in (("cpp", "src/scout_client.cpp"), ("cmake", "CMakeLists.txt")):
        with (folder / "my_client" / name).open("a") as file:
            file.write(re.search(rf"```{language}\n(.*?)```", page, re.S)[1])


@pytest.mark.parametrize(
    "build, space",
    [
        (f"catkin_make install {PYTHON} -DCATKIN_ENABLE_TESTING=OFF && rm -rf src build devel", "install"),
        (f"catkin build {PYTHON}", "devel"),
    ],
    ids=["catkin_make install", "catkin build"],
)
def test_the_mission_runs_from_another_workspace(url, tmp_path, build, space):
    """With another Python first on the PATH, as from pyenv or conda. This one cannot run anything."""
    shell("mkdir other && ln -s /bin/false other/python3 && ln -s /bin/false other/python", tmp_path)
    theirs = {**BARE, "PATH": f"{tmp_path}/other:{BARE['PATH']}"}
    shell(f"git clone -q {url} src/corridor_scout", tmp_path)
    if with_cpp := space == "devel":
        add_the_manuals_cpp_client(tmp_path / "src")
    shell(build, tmp_path, theirs)
    port = free_port()
    environment, inside = on_loopback(port, theirs), f"source {space}/setup.bash && exec"
    command = f"{inside} roslaunch -p {port} corridor_scout sim.launch speed:=5 x:=3 profile:=tiago"
    launch = subprocess.Popen(["bash", "-c", command], cwd=tmp_path, env=environment, stdout=subprocess.DEVNULL)
    try:
        until(lambda: rosgraph.is_master_online(environment["ROS_MASTER_URI"]), "the master")
        result = json.loads(
            shell(f"{inside} rosrun corridor_scout client 11 0 -60 --json --wait {PATIENCE}", tmp_path, environment)
        )
        if with_cpp:  # the robot is at its goal already, so this is quick
            printed = shell(f"{inside} timeout {PATIENCE} rosrun my_client scout_client", tmp_path, environment)
            rows = re.findall(r"^x (.*), y (.*), radius (.*)$", printed, re.M)
            found = [dict(zip(("x", "y", "radius"), map(float, row))) for row in rows]
            assert_cylinders(found, DEMO.circles[:4], Pose(**result["pose"]))
        else:  # Debian's dynparam takes the first Python on the PATH
            tools = "rosrun dynamic_reconfigure dynparam get /scout_server; rosservice list"
            printed = shell(f"source {space}/setup.bash; {tools}", tmp_path, on_loopback(port, BARE))
            assert "cruise_speed" in printed and "/move_base/make_plan" in printed
    finally:
        stop(launch)
    assert "corridor" in result["phases"]
    assert_cylinders(result["obstacles"], DEMO.circles[:4], Pose(**result["pose"]))


def test_the_documented_example_runs_after_pip_install_without_ros(url, tmp_path):
    shell(f"git clone -q {url} source && {sys.executable} -m venv --system-site-packages venv", tmp_path)
    shell("venv/bin/pip install -q --no-deps --no-build-isolation ./source && rm -rf source", tmp_path)
    example, printed = re.search(
        r"```python\n(.*?)```\s+It prints `(.*?)`", (ROOT / "docs/library.md").read_text(), re.S
    ).groups()
    no_ros = "import sys; sys.modules.update(rospy=None, genpy=None, std_msgs=None)\n"
    (tmp_path / "example.py").write_text(no_ros + example)
    assert shell("venv/bin/python example.py", tmp_path).strip() == printed
    refusal = shell("venv/bin/corridor_scout detect a.bag --profile unknown 2>&1 || true", tmp_path)
    assert "one of jackal, " in refusal
