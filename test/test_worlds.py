"""Worlds as people have them: includes, meshes, odd shapes, named frames; and a map alone."""

import math
import re

import numpy as np
import pytest

from benchmarks.common import ROOT
from corridor_scout.commands.check_world import missing_files
from corridor_scout.errors import InputError
from corridor_scout.settings import Settings
from corridor_scout.sim import meshes
from corridor_scout.sim.resources import Resources
from corridor_scout.sim.scene import build
from corridor_scout.sim.sdf import load_world

POST = "<cylinder><radius>0.2</radius><length>1</length></cylinder>"
# An upright unit square at x = 1.
SQUARE = [(1, -0.5, 0), (1, 0.5, 0), (1, 0.5, 1), (1, -0.5, 1)]
TRIANGLES = [(0, 1, 2), (0, 2, 3)]
LINE = '<lines count="1"><input semantic="VERTEX" source="#v" offset="0"/><p>0 2</p></lines>'


def model(name, shape=POST, more="", link=""):
    collision = f"<collision name='c'><geometry>{shape}</geometry></collision>"
    return f"<model name='{name}'>{more}<link name='l'>{link}{collision}</link></model>"


def write(path, text):
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text(text)
    return path


def load(folder, body):
    return load_world(write(folder / "worlds" / "w.world", f"<sdf><world name='w'>{body}</world></sdf>"), 0.1)


def install(folder, name, body):
    write(folder / name / "model.sdf", f"<sdf>{body}</sdf>")


def include(uri, more=""):
    return f"<include><uri>{uri}</uri>{more}</include>"


def ahead(world, y=0.0):
    return world.cast(np.array([0.0, y]), 0.0, 0.1, 1)[0]


@pytest.mark.parametrize(
    "folder, uri, variable",
    [
        ("elsewhere", "model://post", "GAZEBO_MODEL_PATH"),
        ("elsewhere", "file://post", "GAZEBO_RESOURCE_PATH"),
        ("elsewhere/deep/props", "package://props/post", "ROS_PACKAGE_PATH"),
        ("models", "model://post", ""),
        ("worlds", "model://post/", ""),
        ("worlds/models", "file://models/post/model.sdf", ""),
    ],
)
def test_an_include_is_found(tmp_path, monkeypatch, folder, uri, variable):
    install(tmp_path / folder, "post", model("post", more="<pose>9 9 0 0 0 0</pose>"))
    write(tmp_path / folder / "package.xml", "")
    if variable:
        monkeypatch.setenv(variable, f"/no/such:{tmp_path / 'elsewhere'}")
    assert load(tmp_path, include(uri, "<pose>1 2 0 0 0 0</pose>") + include(uri))[0].circles == (
        (1, 2, 0.2),
        (9, 9, 0.2),
    )


def test_model_config_picks_the_newest_file_that_gazebo_reads(tmp_path):
    for x, version in enumerate(("1.4", "1.6", "1.10")):
        write(
            tmp_path / "models/post" / f"{version}.sdf", f"<sdf>{model('m', more=f'<pose>{x} 0 0 0 0 0</pose>')}</sdf>"
        )
    files = "".join(f"<sdf version='{version}'> {version}.sdf </sdf>" for version in ("1.6", "1.10", "1.4"))
    write(tmp_path / "models/post/model.config", f"<model><!-- a -- b -->{files}</model>")
    assert load(tmp_path, include("model://post"))[0].circles == ((1, 0, 0.2),)


def test_includes_nest_and_a_saved_state_moves_them(tmp_path):
    install(tmp_path / "models", "post", model("post"))
    install(
        tmp_path / "models", "pair", f"<model name='pair'>{include('model://post', '<pose>1 0 0 0 0 0</pose>')}</model>"
    )
    body = include("model://pair", f"<name>a</name><pose>5 0 0 0 0 {math.pi / 2}</pose>")
    np.testing.assert_allclose(load(tmp_path, body)[0].circles, [(5, 1, 0.2)])
    state = "<state><model name='a'><link name='post::l'><pose>7 7 0 0 0 0</pose></link></model></state>"
    assert load(tmp_path, body + state)[0].circles == ((7, 7, 0.2),)


def test_a_missing_model_is_named_with_where_we_looked(tmp_path):
    (note,) = load(tmp_path, include("model://sofa"))[1]
    assert "model://sofa" in note and str(tmp_path / "models") in note


def test_an_include_that_loops_or_avalanches_is_refused(tmp_path):
    install(tmp_path / "models", "a", f"<model name='a'>{include('model://b')}</model>")
    install(tmp_path / "models", "b", f"<model name='b'>{include('model://a')}</model>")
    with pytest.raises(InputError, match=r"loops: .*a/model.sdf > .*b/model.sdf > "):
        load(tmp_path, include("model://a"))
    for level in range(12):
        install(tmp_path / "models", f"m{level}", f"<model name='m'>{include(f'model://m{level + 1}') * 10}</model>")
    with pytest.raises(InputError, match="100,000"):
        load(tmp_path, include("model://m0"))


def test_poses_relative_to_named_frames(tmp_path):
    frames = "<frame name='f'><pose>1 0 0 0 0 0</pose></frame>"
    frames += "<frame name='g' attached_to='f'><pose>0 2 0 0 0 0</pose></frame>"
    link = "<pose relative_to='g'>0.5 0 0 0 0 0</pose>"
    body = (
        model("b", more=f"<pose relative_to='a'>0 0 0 0 0 0</pose>{frames}", link=link)
        + "<model name='a'><pose>10 0 0 0 0 0</pose></model>"
    )
    assert load(tmp_path, body)[0].circles == ((11.5, 2, 0.2),)
    for name, words in (("l", "loop"), ("nowhere", "'nowhere', which is no frame")):
        with pytest.raises(InputError, match=words):
            load(tmp_path, model("m", link=f"<pose relative_to='{name}'/>"))


@pytest.mark.parametrize(
    "shape, pose, y, distance",
    [
        ("<sphere><radius>0.5</radius></sphere>", "2 0 0.4 0 0 0", 0.0, 1.6),
        (POST, f"2 0 0.1 {math.pi / 2} 0 0", 0.45, 1.8),
        (POST, f"2 0 0.1 0 {math.pi / 4} 0", 0.0, 2 - 0.2 * 2**0.5),
        (
            "<polyline><point>0 0</point><point>1 1</point><point>1 -1</point><height>1</height></polyline>",
            "2 0 0 0 0 0",
            0.5,
            2.5,
        ),
        ("<plane><normal>1 0 0</normal><size>4 4</size></plane>", "3 0 0 0 0 0", 1.9, 3.0),
    ],
)
def test_other_shapes(tmp_path, shape, pose, y, distance):
    world, skipped = load(tmp_path, model("m", shape, f"<pose>{pose}</pose>"))
    assert ahead(world, y) == pytest.approx(distance, abs=0.001) and not skipped


def stl():
    facets = ("".join("vertex {} {} {}\n".format(*SQUARE[n]) for n in each) for each in TRIANGLES)
    return (
        "solid s\n"
        + "".join(f"facet normal 1 0 0\nouter loop\n{each}endloop\nendfacet\n" for each in facets)
        + "endsolid s\n"
    )


def obj():
    return "".join("v {} {} {}\n".format(*corner) for corner in SQUARE) + "f 1 2 3 4\n"


def collada(up="Z_UP"):
    """In centimetres, with half of the distance in its node."""
    numbers = " ".join(str(value) for x, y, z in SQUARE for value in (50 * x, 100 * y, 100 * z))
    axes = "".join(f"<param name='{axis}' type='float'/>" for axis in "XYZ")
    return f"""<?xml version="1.0"?><COLLADA xmlns="http://www.collada.org/2005/11/COLLADASchema" version="1.4.1">
    <asset><unit meter="0.01"/><up_axis>{up}</up_axis></asset><library_geometries><geometry id="g"><mesh>
    <source id="s"><float_array id="a" count="12">{numbers}</float_array><technique_common>
    <accessor source="#a" count="4" stride="3">{axes}</accessor></technique_common></source>
    <vertices id="v"><input semantic="POSITION" source="#s"/></vertices>
    <triangles count="2"><input semantic="VERTEX" source="#v" offset="0"/><p>0 1 2 0 2 3</p></triangles>
    </mesh></geometry>
    </library_geometries><library_visual_scenes><visual_scene id="w"><node id="n"><translate>50 0 0</translate>
    <instance_geometry url="#g"/></node></visual_scene></library_visual_scenes>
    <scene><instance_visual_scene url="#w"/></scene></COLLADA>"""


@pytest.mark.parametrize(
    "name, text",
    [
        ("m.stl", stl()),
        ("m.obj", obj()),
        ("m.DAE", collada()),
        ("m.dae", collada("Y_UP")),
        ("m.obj", obj().replace("f ", "l 1 3\np 2\nf ")),
        ("m.dae", collada().replace("<triangles", LINE + "<triangles")),
    ],
    ids=["stl", "obj", "z up", "y up", "obj with a line and a point", "collada with a line"],
)
def test_meshes(tmp_path, name, text):
    write(tmp_path / "models/thing" / name, text)
    world, skipped = load(tmp_path, model("m", f"<mesh><uri>model://thing/{name}</uri><scale>2 3 1</scale></mesh>"))
    assert not skipped and [ahead(world, y) for y in (-1.4, 1.4, 1.6)] == pytest.approx([2, 2, math.inf], abs=1e-4)


def mesh(uri):
    return f"<mesh><uri>{uri}</uri></mesh>"


def missing_in_gazebo(world):
    return missing_files(world, Resources(world, as_gazebo=True))


@pytest.mark.parametrize("name", ["worlds/w.world", "w.world"])
def test_a_packages_world_loads_whole_or_its_missing_mesh_is_named(tmp_path, name):
    uri = "file://models/shop/desk/meshes/top.obj"
    install(tmp_path / "models/shop", "desk", model("desk", mesh(uri)))
    file = write(tmp_path / name, f"<sdf><world name='w'>{2 * include('model://shop/desk')}</world></sdf>")
    (line,) = missing_in_gazebo(file)
    assert uri in line and uri in load_world(file, 0.1)[1][0]
    write(tmp_path / "models/shop/desk/meshes/top.obj", obj())
    world, skipped = load_world(file, 0.1)
    assert ahead(world) == pytest.approx(1) and not skipped and not missing_in_gazebo(file)


def test_what_only_our_simulator_finds_is_named_for_gazebo(tmp_path):
    write(tmp_path / "models/desk/top.obj", obj())
    install(tmp_path / "models", "desk", model("desk", mesh("file://top.obj")))
    assert not load(tmp_path, include("model://desk") + include("package://desk"))[1]
    first, second = missing_in_gazebo(tmp_path / "worlds/w.world")
    assert "package://desk" in first and "file://top.obj" in second


def test_folders_that_a_package_exports_to_gazebo_are_searched(tmp_path, monkeypatch):
    pytest.importorskip("rospkg")
    package = tmp_path / "elsewhere/props"
    write(
        package / "package.xml",
        "<package><name>props</name><version>1.0.0</version><description>d</description><license>MIT</license>"
        "<maintainer email='m@props.example'>m</maintainer><export><gazebo_ros gazebo_media_path='${prefix}' "
        "gazebo_model_path='/no/such:${prefix}/things'/></export></package>",
    )
    write(package / "top.obj", obj())
    install(package / "things", "desk", model("desk", mesh("file://top.obj")))
    monkeypatch.setenv("ROS_PACKAGE_PATH", str(package))
    assert ahead(load(tmp_path, include("model://desk"))[0]) == pytest.approx(1)
    assert not missing_in_gazebo(tmp_path / "worlds/w.world")


def test_a_broken_mesh_is_named_and_a_huge_one_refused(tmp_path, monkeypatch):
    write(tmp_path / "worlds/m.dae", "<COLLADA>")
    assert "m.dae is not a readable mesh" in load(tmp_path, model("m", "<mesh><uri>m.dae</uri></mesh>"))[1][0]
    monkeypatch.setattr(meshes, "MAX_MESH_BYTES", 4)
    with pytest.raises(InputError, match=r"m\.dae: larger than the limit"):
        load(tmp_path, model("m", "<mesh><uri>m.dae</uri></mesh>"))


def test_what_gazebo_lets_through(tmp_path):
    """A bare ampersand, a letter of a code page, a scale that it ignores, and a model that has fallen for ever."""
    install(tmp_path / "models", "post", model("post"))
    config = "<model><name>Caf\xe9 R&D &amp; co<![CDATA[&]]></name><sdf>model.sdf</sdf></model>"
    (tmp_path / "models/post/model.config").write_bytes(config.encode("cp1252"))
    fallen = model("fallen", more="<pose>2e4 1 -3.1e6 0.3 0 0</pose>")
    world, skipped = load(tmp_path, include("model://post", "<scale>2 2 2</scale>") + fallen)
    assert world.circles == ((0, 0, 0.2),) and skipped == ["fallen (not at the laser's height)"]


def test_deep_nesting_is_refused(tmp_path):
    for level in range(400):
        install(tmp_path / "models", f"m{level}", f"<model name='m'>{include(f'model://m{level + 1}')}</model>")
    frames = "".join(f"<frame name='f{n}' attached_to='f{n + 1}'/>" for n in range(2000))
    for body in (
        "<model name='m'>" * 2000 + "</model>" * 2000,
        include("model://m0"),
        "".join(include(f"model://m{level}") for level in range(350, -1, -50)),
        model("m", more=frames, link="<pose relative_to='f0'/>"),
    ):
        with pytest.raises(InputError, match="limit of 64 levels"):
            load(tmp_path, body)


def test_a_start_in_an_obstacle_gets_a_free_one_and_the_warning_is_short(tmp_path):
    block = model("block", "<box><size>6 6 1</size></box>", "<pose>3.1 0 0 0 0 0</pose>")
    load(tmp_path, block + "".join(include(f"model://gone{n}") for n in range(200)))
    settings, warnings = Settings().updated({"sim/world": str(tmp_path / "worlds/w.world")}), []
    with pytest.raises(InputError, match="overlaps an obstacle; try") as error:
        build(settings, warnings.append)
    x, y = map(float, re.findall(r":=(\S+)", str(error.value)))
    assert -0.8 < x < 0.1 - 0.275 and abs(y) < 0.5
    assert len(warnings[0]) < 1500 and "skipped 200: (model://gone0" in warnings[0]


def test_a_map_alone_is_a_world_that_takes_cylinders():
    sim = {"map": str(ROOT / "worlds/demo/map.yaml"), "cylinders": "[[0.9, 0, 0.1]]"}
    simulator, grid = build(Settings().updated({"sim": sim}), pytest.fail)
    demo = load_world(ROOT / "worlds/demo/demo.world", 0.1)[0]
    assert ahead(simulator.world) == pytest.approx(0.8) and grid is not None
    assert ahead(simulator.world, 1.0) == pytest.approx(ahead(demo, 1.0), abs=0.05)
    with pytest.raises(InputError, match=r"not on free floor; try x:="):
        build(Settings().updated({"sim": {**sim, "x": 3.5, "y": 1.0}}), pytest.fail)
