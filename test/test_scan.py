import math

import numpy as np
import pytest

from corridor_scout.errors import InputError
from corridor_scout.scan import MAX_BEAMS, OWN_BODY, Mounting, clean_scan, combine
from corridor_scout.settings import Settings
from corridor_scout.sim.simulator import Simulator
from corridor_scout.sim.world import World


def test_no_return_is_kept_apart_from_a_failed_beam():
    scan = clean_scan([1.0, math.inf, 30.0, 25.0, math.nan, 0.0, 0.01, -math.inf], 0.0, 0.1, 0.05, 25.0)
    np.testing.assert_equal(scan.ranges, [1.0, math.inf, math.inf, math.inf, *[math.nan] * 4])


def test_a_laser_upside_down_and_backwards():
    scan = clean_scan([2.0, math.inf], 0.5, 0.1, mounting=Mounting(-0.1, 0.0, math.pi, upside_down=True))
    np.testing.assert_allclose(scan.points, [[-0.1 - 2 * math.cos(0.5), 2 * math.sin(0.5)]])


def test_tiagos_own_body_is_no_obstacle():
    scan = Simulator(World(), Settings()).scan()
    assert np.count_nonzero((scan.ranges == OWN_BODY) | np.isnan(scan.ranges)) == 44
    assert len(scan.points) == 0 and scan.usable


def test_a_repeated_last_beam_is_dropped():
    scan = clean_scan(np.ones(361), 0.0, math.radians(1))
    assert len(scan.ranges) == 360 and scan.full_circle


@pytest.mark.parametrize("ranges", [[], [math.nan] * 9, [0.0] * 9])
def test_scans_without_a_reading_are_unusable(ranges):
    assert not clean_scan(ranges, 0.0, 0.1, 0.05, 10.0).usable


@pytest.mark.parametrize("ranges, increment", [([1.0], 0.0), ([1.0], math.nan), (np.ones(MAX_BEAMS + 1), 1e-5)])
def test_impossible_scans_are_refused(ranges, increment):
    with pytest.raises(InputError):
        clean_scan(ranges, 0.0, increment)


@pytest.mark.parametrize("noise", [0.003, 0.01, 0.03])
def test_noise_is_measured_from_the_scan(noise):
    bearings = np.linspace(-1, 1, 600)
    ranges = 2 / np.cos(bearings) + np.random.RandomState(0).normal(0, noise, 600)
    ranges[200:230] -= 1.0
    assert clean_scan(ranges, -1, 2 / 599).noise == pytest.approx(noise, rel=0.15)


@pytest.mark.parametrize("beam", [0, 49, 98])
def test_smoothing_keeps_a_pole_that_one_beam_hits(beam):
    ranges = np.full(99, 3.0)
    ranges[beam] = 1.0
    assert np.hypot(*clean_scan(ranges, 0, 0.01).points.T).min() == pytest.approx(1.0)


def test_smoothing_reaches_the_outermost_beams():
    sweeps = 2.0 + np.random.RandomState(0).normal(0, 0.01, (300, 200))
    errors = np.array([np.hypot(*clean_scan(ranges, 0, 0.01).points.T) for ranges in sweeps]) - 2.0
    assert errors.std(axis=0).max() < 0.008


def test_combining_scans_averages_noise_and_ignores_a_passer_by():
    random = np.random.RandomState(1)
    sweeps = 2.0 + random.normal(0, 0.01, (10, 300))
    sweeps[:2, 100:120] = 0.7
    sweeps[3:7, 5] = math.nan
    error = combine([clean_scan(ranges, 0, 0.01) for ranges in sweeps]).ranges - 2.0
    assert error.std() < 0.004 and np.abs(error).max() < 0.015


def test_only_a_run_of_beams_says_that_something_is_too_near():
    ranges = np.full(360, 2.0)
    ranges[[3, 4, 50]] = ranges[100:120] = -math.inf
    scan = clean_scan(ranges, 0.0, math.radians(1), 0.12, 3.5)
    assert np.isnan(scan.ranges[[3, 4, 50]]).all() and list(np.flatnonzero(scan.ranges == 0.12)) == [*range(100, 120)]


def test_a_mask_hides_the_robots_own_parts_and_nothing_else():
    ranges = World(circles=((0.2, 0.2, 0.01), (0.2, -0.2, 0.01))).cast(np.zeros(2), -2, 0.005, 800)
    points = clean_scan(ranges, -2, 0.005, mask=[(0.2, 0.2, 0.03)]).points
    assert len(points) > 10 and points[:, 1].max() < -0.18
