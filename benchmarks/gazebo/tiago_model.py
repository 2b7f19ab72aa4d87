"""PAL's description of Tiago, with the benchmark's sensors. Bodies, joints and controllers stay as they are."""

from __future__ import annotations

import re
from xml.etree import ElementTree
from xml.etree.ElementTree import Element

_RATE = 20  # Hz, of the true pose and of the contacts. A bumper's message holds every step since the last.
_UNDER_THE_BASE = re.compile("wheel|caster|suspension")


def collisions_by_link(sdf: str) -> dict[str, list[str]]:
    """Of the links that can touch an obstacle. Gazebo merges and renames links, so this takes the converted model."""
    links = {
        link.attrib["name"]: [collision.attrib["name"] for collision in link.findall("collision")]
        for link in ElementTree.fromstring(sdf).iterfind("model/link")
    }
    return {name: collisions for name, collisions in links.items() if collisions and not _UNDER_THE_BASE.search(name)}


def instrumented(urdf: str, collisions: dict[str, list[str]]) -> str:
    """With a bumper on each of these links, a laser that needs no display, and no cameras or sonars."""
    robot = ElementTree.fromstring(urdf)
    for extension in robot.findall("gazebo"):
        for sensor in extension.findall("sensor"):
            laser = next((each for each in sensor.iter("plugin") if "laser" in each.attrib["filename"]), None)
            if laser is not None:
                sensor.set("type", "ray")
                laser.set("filename", "libgazebo_ros_laser.so")
            elif sensor.get("type") == "imu":  # PAL's hardware interface asks for it, but the navigation does not
                _set(sensor, "update_rate", 1)
            else:
                extension.remove(sensor)
        for truth in extension.findall("plugin[@filename='libgazebo_ros_p3d.so']"):
            _set(truth, "updateRate", _RATE)
    robot.extend(_bumper(link, names) for link, names in collisions.items())
    return ElementTree.tostring(robot, encoding="unicode")


def _set(parent: Element, tag: str, value: int) -> None:
    for element in parent.findall(tag):
        element.text = str(value)


def _bumper(link: str, collisions: list[str]) -> Element:
    watched = "".join(f"<collision>{name}</collision>" for name in collisions)
    return ElementTree.fromstring(
        f'<gazebo reference="{link}"><sensor name="{link}_bumper" type="contact">'
        f"<always_on>true</always_on><update_rate>{_RATE}</update_rate><contact>{watched}</contact>"
        f'<plugin name="{link}_bumper" filename="libgazebo_ros_bumper.so">'
        f"<bumperTopicName>bumper</bumperTopicName><frameName>{link}</frameName></plugin></sensor></gazebo>"
    )
