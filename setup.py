"""Serves both catkin and pip. Without ROS, everything but `corridor_scout.ros` works."""

from pathlib import Path
from xml.etree import ElementTree

from setuptools import find_packages, setup
from setuptools.command.build_py import build_py

HERE = Path(__file__).resolve().parent
MANIFEST = ElementTree.parse(HERE / "package.xml")
# pip may bring NumPy 2 into an environment that also sees the system's packages. Older releases cannot work with it.
MATPLOTLIB = ["matplotlib>=3.1", "matplotlib>=3.8.4; python_version >= '3.9'"]
# We use parts of rosbags that are not public, so a new series must be tested first. 0.10 and later need Python 3.10.
ROSBAGS = ["rosbags==0.9.23; python_version < '3.10'", "rosbags>=0.11.9,<0.12; python_version >= '3.10'"]


class BuildWithProfiles(build_py):
    def run(self):
        super().run()
        self.copy_tree(str(HERE / "config"), str(Path(self.build_lib, "corridor_scout", "config")))


setup(
    name="corridor_scout",
    version=MANIFEST.findtext("version"),
    description="Narrow-passage driving and cylinder detection for robots with a planar laser",
    license=MANIFEST.findtext("license"),
    packages=find_packages(str(HERE / "src")),
    package_dir={"": "src"},
    package_data={"corridor_scout": ["py.typed", "detection/score.npz"]},
    cmdclass={"build_py": BuildWithProfiles},
    python_requires=">=3.8",
    install_requires=["numpy>=1.17", "scipy>=1.3", "opencv-python-headless>=4.2", "PyYAML>=5.3"],
    extras_require={
        "bags": ROSBAGS + MATPLOTLIB,
        "plot": MATPLOTLIB,
        "meshes": ["pyassimp>=4.1"],
        "training": ["torch>=2.0", *ROSBAGS],
    },
)
