"""All that imports ROS: `nodes`, `commands` and the Python `client`, all on `links`."""

import os

# Our arrays are small, so a thread pool would only spin. OpenBLAS reads this when NumPy is imported.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
