"""Trains the score of the detection: `python3 -m training.score`.

Both networks learn from generated rooms, seen through many kinds of laser. The second also learns from all of
`sources.SOURCES`, whose scans are scaled, thinned out and made noisier, and have cylinders drawn into them. The shipped
weights were fitted by the same method but without PyTorch, so a new run gives slightly different ones.

The first network is kept as it is. `score` made it at commit 169a55b, from generated rooms, planted_intel,
planted_freiburg_079, planted_csail, and the first halves of arena_hokuyo and ball_and_box. It has zero weights for the
features that it does not use. If you change a feature that it uses, you must replace it too.
"""

import benchmarks  # noqa: F401 - it limits NumPy's threads, so that a seeded run repeats
