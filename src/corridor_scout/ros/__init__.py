"""All that imports ROS: `nodes`, `commands` and the Python `client`, all on `links`."""

import os

# Our arrays are small: a thread pool would only spin, and its threads would not survive the planner's fork.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
os.environ.setdefault("OPENCV_FOR_THREADS_NUM", "1")
