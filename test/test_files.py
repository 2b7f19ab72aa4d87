"""Profiles, maps and worlds, as people really save them."""

import math
from pathlib import Path

import cv2
import numpy as np
import pytest

from benchmarks.common import ROOT
from corridor_scout.errors import InputError
from corridor_scout.files import write_whole
from corridor_scout.geometry import Pose
from corridor_scout.maps.grid import FREE, OCCUPIED, UNKNOWN
from corridor_scout.planning.map_file import load_map
from corridor_scout.plot import PlanView
from corridor_scout.settings import Settings, load_profile
from corridor_scout.sim.sdf import load_world

MAP = "image: {image}\nresolution: 0.5\norigin: [1, 2, {yaw}]\nnegate: {negate}\n"
MAP += "occupied_thresh: 0.65\nfree_thresh: 0.196\n"
GREYS = np.array([[0, 205, 254], [254, 254, 120]], np.uint8)
CELLS = [[FREE, FREE, UNKNOWN], [OCCUPIED, UNKNOWN, FREE]]
SAVED_AS = {
    "plain": lambda text: text.encode(),
    "byte-order mark": lambda text: text.encode("utf-8-sig"),
    "CRLF": lambda text: text.replace("\n", "\r\n").encode(),
    "UTF-16": lambda text: text.encode("utf-16"),
    "UTF-16 unmarked": lambda text: text.encode("utf-16-be"),
    "padded": lambda text: ("\n" + text.replace("\n", " \t\n")).encode(),
}


def write_map(folder, pixels=GREYS, image="map.pgm", yaw=0, negate=0, more="", save=SAVED_AS["plain"]):
    (folder / image).parent.mkdir(exist_ok=True)
    (folder / image).write_bytes(cv2.imencode(Path(image).suffix, pixels)[1].tobytes())
    (folder / "map.yaml").write_bytes(save(MAP.format(image=image, yaw=yaw, negate=negate) + more))
    return folder / "map.yaml"


def write_world(folder, body, save=SAVED_AS["plain"]):
    text = f"<?xml version='1.0' encoding='UTF-8'?>\n<sdf version='1.6'><world name='w'>\n{body}\n</world></sdf>\n"
    (folder / "w.world").write_bytes(save(text))
    return folder / "w.world"


def link(shape, pose="0 0 0 0 0 0", inner="0 0 0 0 0 0"):
    collision = f"<collision name='c'><pose>{inner}</pose><geometry>{shape}</geometry></collision>"
    return f"<link name='l'><pose>{pose}</pose>{collision}</link>"


CYLINDER = "<cylinder><radius>0.2</radius><length>1</length></cylinder>"


@pytest.mark.parametrize("save", SAVED_AS.values(), ids=SAVED_AS)
def test_text_is_read_however_it_was_saved(tmp_path, save):
    np.testing.assert_equal(load_map(write_map(tmp_path, image="étage/plan é.png", save=save)).cells, CELLS)
    world = write_world(tmp_path, f"<model name='cône'><pose>1 2 0 0 0 0</pose>{link(CYLINDER)}</model>", save)
    assert load_world(world, 0.1)[0].circles == ((1.0, 2.0, 0.2),)
    (tmp_path / "p.yaml").write_bytes(save("# à moi\nrobot:\n  radius: 2e-1\n"))
    assert load_profile(tmp_path / "p.yaml").robot.radius == 0.2


@pytest.mark.parametrize("space", ["\N{NO-BREAK SPACE}", "\N{NARROW NO-BREAK SPACE}", "\N{EM SPACE}"])
def test_a_no_break_space_reads_as_a_space(tmp_path, space):
    def pasted(text):
        return text.replace(" ", space).encode()

    np.testing.assert_equal(load_map(write_map(tmp_path, image="my map.png", save=pasted)).cells, CELLS)
    (tmp_path / "p.yaml").write_bytes(pasted("robot:\t \n  radius: 0.2 # measured\n"))
    assert load_profile(tmp_path / "p.yaml").robot.radius == 0.2


@pytest.mark.parametrize(
    "options, cells",
    [
        ({"pixels": 255 - GREYS, "negate": 1}, CELLS),
        ({"pixels": np.dstack([GREYS] * 3), "image": "m.png"}, CELLS),
        ({"pixels": GREYS.astype(np.uint16) * 257, "image": "m.png"}, CELLS),
        ({"more": "mode: scale\n"}, [[FREE, FREE, OCCUPIED], [OCCUPIED, FREE, FREE]]),
        ({"pixels": np.array([[0, 100, 255]], np.uint8), "more": "mode: raw\n"}, [[FREE, OCCUPIED, UNKNOWN]]),
    ],
)
def test_maps_follow_map_server(tmp_path, options, cells):
    np.testing.assert_equal(load_map(write_map(tmp_path, **options)).cells, cells)


@pytest.mark.parametrize("content", [b"P2\n# plain\n3 1\n100\n0 50 100\n", b"P5 3 1 100\n\x00\x32\x64"])
def test_a_pgm_whose_white_is_not_255(tmp_path, content):
    path = write_map(tmp_path)
    (tmp_path / "map.pgm").write_bytes(content)
    np.testing.assert_equal(load_map(path).cells, [[OCCUPIED, UNKNOWN, FREE]])


def test_a_map_whose_origin_has_a_yaw(tmp_path):
    grid = load_map(write_map(tmp_path, yaw=math.pi / 2))
    np.testing.assert_allclose(grid.points(np.argwhere(grid.cells == OCCUPIED)[:, ::-1]), [[0.25, 2.25]])


@pytest.mark.parametrize(
    "name, content, cause",
    [
        ("map.yaml", b"image: map.pgm\n", "resolution is missing"),
        ("map.yaml", b"image: [\n", "line 2"),
        ("map.yaml", b"\r\n", "the file is empty"),
        ("map.yaml", b"image: a\nimage: b\n", "given twice"),
        ("map.yaml", "a: 1\nb:\N{NO-BREAK SPACE}2\nc: 3\n".encode("cp1252"), "line 2: .*save the file as UTF-8"),
        ("map.yaml", "image: é.pgm".encode("cp1252"), "save the file as UTF-8"),
        ("map.yaml", MAP.format(image="gone.pgm", yaw=0, negate=0).encode(), "No such file"),
        ("map.yaml", MAP.format(image="map.pgm", yaw=".nan", negate=0).encode(), "origin must be"),
        ("map.yaml", MAP.format(image="map.pgm", yaw=0, negate=0).replace("0.5", "0,5").encode(), "resolution must be"),
        ("map.pgm", b"P5 30 20 255\nabc", "cut short"),
        ("map.pgm", b"P5 90000 90000 255\nabc", "100,000,000"),
        ("map.pgm", b"hello", "not a readable"),
    ],
)
def test_a_broken_map_gets_one_line_that_names_it(tmp_path, name, content, cause):
    path = write_map(tmp_path)
    (tmp_path / name).write_bytes(content)
    with pytest.raises(InputError, match=cause) as error:
        load_map(path)
    assert str(error.value).startswith(str(path)) and "\n" not in str(error.value)


def test_world_poses_nest(tmp_path):
    inner = f"<model name='in'><pose>1 0 0 0 0 0</pose>{link(CYLINDER, '0 2 0 0 0 0', '0.5 0 0 0 0 0')}</model>"
    world, skipped = load_world(
        write_world(tmp_path, f"<model name='m'><pose>10 0 0 0 0 {math.pi / 2}</pose>{inner}</model>"), 0.1
    )
    np.testing.assert_allclose(world.circles, [(8.0, 1.5, 0.2)])
    assert skipped == []


def test_state_overrides_pose_and_scale(tmp_path):
    state = (
        "<state><model name='m'><scale>0.5 0.5 1</scale><link name='l'><pose>3 4 0 0 0 0</pose></link></model></state>"
    )
    world, _ = load_world(
        write_world(tmp_path, f"<model name='m'><pose>1 1 9 0 0 0</pose>{link(CYLINDER)}</model>{state}"), 0.1
    )
    assert world.circles == ((3.0, 4.0, 0.1),)


def test_a_box_on_its_side_is_cut_at_the_lasers_height(tmp_path):
    body = link("<box><size>1 0.4 3</size></box>", f"0 0 0 {math.pi / 2} 0 0")
    (outline,) = load_world(write_world(tmp_path, f"<model name='m'><static>1</static>{body}</model>"), 0.1)[0].walls
    np.testing.assert_allclose(np.abs(outline), [[0.5, 1.5]] * 4)


def test_whatever_is_skipped_is_named(tmp_path):
    body = (
        f"<model name='statue'>{link('<mesh><uri>x</uri></mesh>')}</model>"
        f"<model name='hill'>{link('<heightmap/>')}</model>"
        f"<model name='lamp'>{link(CYLINDER, '0 0 3 0 0 0')}</model>"
        "<include><uri>model://sofa</uri></include><include><uri>model://sun</uri></include>"
    )
    world, skipped = load_world(write_world(tmp_path, body), 0.1)
    assert not world.circles and len(skipped) == 4
    assert all(name in " ".join(skipped) for name in ("statue", "hill", "lamp", "sofa"))


@pytest.mark.parametrize(
    "body, cause",
    [
        ("<model>", "mismatched tag"),
        ("<model name='m'><pose>1,5 0 0 0 0 0</pose></model>", "m: <pose> must hold 6 numbers"),
        ("<model name='m'><pose>1e9 0 0 0 0 0</pose></model>", "limit"),
        (f"<model name='m'>{link(CYLINDER.replace('0.2', '-1'))}</model>", "negative"),
    ],
)
def test_a_broken_world_gets_one_line_that_names_it(tmp_path, body, cause):
    with pytest.raises(InputError, match=f"w.world: .*{cause}"):
        load_world(write_world(tmp_path, body), 0.1)


@pytest.mark.parametrize(
    "values, words",
    [
        ({"robot": {"raduis": 0.2}}, "unknown setting robot/raduis .did you mean robot/radius"),
        ({"robot": {"radius": -1}}, "robot/radius must be a number from"),
        ({"robot": {"radius": math.nan}}, "robot/radius must be"),
        ({"robot": {"max_speed": 0.3}}, "robot/cruise_speed .* exceeds max_speed"),
        ({"laser": {"beams": 2.5}}, "laser/beams must be a whole number"),
        ({"detection": {"method": "magic"}}, "detection/method must be one of"),
        ({"robot": 3}, "robot is a group"),
    ],
)
def test_a_wrong_setting_is_refused_by_name(values, words):
    with pytest.raises(InputError, match=words):
        Settings().updated(values)


@pytest.mark.parametrize(
    "text",
    [
        b"robot/radius: 0.18",
        b"robot/max_speed: 0.3\nrobot: {cruise_speed: 0.2}\nrobot/radius: 0.18",
        b"detection:\n#  min_radius: 0.2\nrobot: {radius: 0.18}",
        "# rayon mesuré\nrobot: {radius: 0.18}  # à moi".encode("cp1252"),
    ],
)
def test_profiles_as_people_write_them(tmp_path, text):
    (tmp_path / "p.yaml").write_bytes(text)
    assert load_profile(str(tmp_path / "p.yaml")).robot.radius == 0.18


@pytest.mark.parametrize(
    "text, words",
    [
        ("robot: {radius: 0,18}", "line 1: 0,18 has a decimal comma; write 0.18"),
        ("robot: {margin: 0,05, radius: 0,05}", "0,05 has a decimal comma"),
        ("robot:\n  radius: 0,18", "robot/radius must be .* decimal comma"),
        ("robot/radius: 0.2\nrobot: {radius: 0.3}", "robot/radius is given twice"),
        ("robot: {mask: " + "[" * 5000, "limit of 64 levels"),
        ("robot: {mask: '" + "[" * 5000 + "'}", "robot/mask must be a list"),
    ],
    ids=range(6),
)
def test_a_profile_that_could_be_misread_is_refused(tmp_path, text, words):
    (tmp_path / "p.yaml").write_text(text)
    with pytest.raises(InputError, match=words):
        load_profile(tmp_path / "p.yaml")


def test_a_path_may_be_text_and_a_dollar_is_no_formula(tmp_path):
    assert load_map(str(write_map(tmp_path))).resolution == load_map(str(tmp_path)).resolution == 0.5
    assert load_world(str(write_world(tmp_path, f"<model name='m'>{link(CYLINDER)}</model>")), 0.1)[0].circles
    PlanView("no tf from '$a_' to '$b'", "$\\x$").save(str(tmp_path / "view.png"))
    assert cv2.imread(str(tmp_path / "view.png")).min() < 100


def test_shipped_profiles():
    radii = {path.stem: load_profile(path).robot.shape.radius for path in (ROOT / "config").glob("*.yaml")}
    assert radii.pop("jackal") == pytest.approx(math.hypot(0.508, 0.430) / 2)
    assert radii.pop("tiago_omni") == pytest.approx(math.hypot(0.70, 0.48) / 2)
    burger = pytest.approx(math.hypot(0.032 + 0.07, 0.07), abs=0.001)  # the rear corners of its box
    assert radii.pop("turtlebot3") == burger and radii.pop("turtlebot3_real") == burger
    assert radii == {"tiago": 0.287, "tiago_real": 0.287, "rplidar_a1": 0.18, "thymio": 0.055}


def test_the_demos_map_shows_its_walls():
    world, skipped = load_world(ROOT / "worlds/demo/demo.world", 0.1)
    grid = load_map(ROOT / "worlds/demo")
    assert skipped == [] and grid.look_up(grid.cells, Pose().position, UNKNOWN) == FREE
    assert grid.look_up(grid.clearance, np.concatenate(world.walls), 1.0).max() <= 0.05


def test_a_failed_write_leaves_the_old_file(tmp_path, monkeypatch):
    def disk_full(descriptor):
        raise OSError(28, "No space left on device")

    (tmp_path / "plot.png").write_text("old")
    monkeypatch.setattr("os.fsync", disk_full)
    with pytest.raises(InputError, match="No space left"):
        write_whole(tmp_path / "plot.png", b"new")
    assert [(path.name, path.read_text()) for path in tmp_path.iterdir()] == [("plot.png", "old")]
