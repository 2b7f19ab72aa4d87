"""All that imports ROS: `nodes`, `commands` and the Python `client`, all on `links`."""

import importlib.util
import os

from ..extras import NotInstalled

# Our arrays are small, so a thread pool would only spin. OpenBLAS reads this when NumPy is imported.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

if not all(map(importlib.util.find_spec, ("rospy", "corridor_scout.msg"))):
    raise NotInstalled(
        "corridor_scout.ros needs ROS 1: install Noetic, build this package with catkin, and source setup.bash"
    )
