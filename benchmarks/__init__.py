"""Benchmarks. Run one with `python3 -m benchmarks.NAME`."""

import os

# As in the nodes. Rounding depends on the number of threads, and a seeded run must not.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

import cv2  # after the line above, since it imports NumPy

cv2.setNumThreads(1)
