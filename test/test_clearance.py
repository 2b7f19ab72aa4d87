import numpy as np
import pytest
from scipy.spatial import cKDTree

from corridor_scout.maps.grid import distance_to


@pytest.mark.parametrize("shape", [(40, 6000), (6000, 40), (10, 50_000), (4400, 4300)])
def test_distances_are_exact_on_large_maps(shape):
    """Beside walls at the far end, where single precision no longer holds the square of an index."""
    random, blocked = np.random.RandomState(0), np.zeros(shape, bool)
    end = np.s_[-200:, -200:]
    blocked[end] = random.rand(*blocked[end].shape) < 0.05
    blocked[::37, ::101] = True
    cells = np.argwhere(np.ones_like(blocked[end])) + np.maximum(np.subtract(shape, 200), 0)
    exact = cKDTree(np.argwhere(blocked)).query(cells)[0]
    assert np.abs(distance_to(blocked, 0.05)[end].ravel() - 0.05 * exact).max() < 1e-4
