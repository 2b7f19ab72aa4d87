"""Trains the score of the detection: `python3 -m training.score`."""

import benchmarks  # noqa: F401 - it limits NumPy's threads, so that a seeded run repeats
