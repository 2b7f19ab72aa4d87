"""Serves both catkin and pip. Without ROS, everything but `corridor_scout.ros` works."""

from pathlib import Path
from xml.etree import ElementTree

from setuptools import find_packages, setup

HERE = Path(__file__).resolve().parent
MANIFEST = ElementTree.parse(HERE / "package.xml")

setup(
    name="corridor_scout",
    version=MANIFEST.findtext("version"),
    description="Narrow-passage driving and cylinder detection for robots with a planar laser",
    license=MANIFEST.findtext("license"),
    packages=find_packages(str(HERE / "src")),
    package_dir={"": "src"},
    package_data={"corridor_scout": ["py.typed", "detection/score.npz"]},
    python_requires=">=3.8",
    install_requires=["numpy>=1.17", "scipy>=1.3", "opencv-python-headless>=4.2", "PyYAML>=5.3"],
    extras_require={"plot": ["matplotlib>=3.1"], "meshes": ["pyassimp>=4.1"], "training": ["torch>=2.0"]},
)
