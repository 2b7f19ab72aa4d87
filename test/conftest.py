import importlib
import signal
import sys
import threading
from pathlib import Path
from unittest import mock

import pytest

sys.path.insert(0, str(Path(__file__).resolve().parents[1]))
importlib.import_module("benchmarks")  # the generated worlds; before NumPy, whose threads it limits
pytest.register_assert_rewrite("staging")

# A shell starts background jobs with SIGINT ignored, and every child would inherit that. A handler is not inherited.
if threading.current_thread() is threading.main_thread():  # on a busy computer, an xdist worker may be in another
    signal.signal(signal.SIGINT, signal.default_int_handler)
signal.pthread_sigmask(signal.SIG_UNBLOCK, [signal.SIGINT])

_DRIVING = {
    "alignment",
    "base",
    "busy_computer",
    "exploration",
    "footprints",
    "handover",
    "hard_missions",
    "inputs",
    "keep_out",
    "lasers",
    "missions",
    "odometry",
    "overhangs",
    "local_map",
    "people",
    "policy",
    "reactive",
    "real_robots",
    "rounds",
    "scoreboard",
    "survey",
    "tracking",
}


def pytest_addoption(parser):
    parser.addoption(
        "--one-case", action="store_true", help="of every eighth driving test, for a run on other libraries"
    )
    parser.addoption(
        "--move-starts",
        action="store_true",
        help="move every start in lock step by a micrometre, to find tests that pass only by chance",
    )


@pytest.fixture(autouse=True, scope="session")
def _moved_starts(pytestconfig):
    if not pytestconfig.getoption("--move-starts"):
        yield
        return
    from corridor_scout.sim.simulator import Simulator

    construct = Simulator.__init__

    def construct_and_move(simulator, *arguments, **options):
        construct(simulator, *arguments, **options)
        start = simulator.start
        simulator.start = start._replace(x=start.x + 0.6e-6, y=start.y + 0.8e-6)
        simulator.reset()

    with mock.patch.object(Simulator, "__init__", construct_and_move):
        yield


def pytest_configure(config):
    config.addinivalue_line("markers", "replay: replays one generated encounter with people, which once failed")


def pytest_collection_modifyitems(config, items):
    if config.getoption("--one-case"):
        driving = [item for item in items if item.module.__name__[len("test_") :] in _DRIVING]
        staged = [item for item in driving if not item.get_closest_marker("replay")]
        sample = list({(item.module, item.originalname): item for item in reversed(staged)}.values())[::8]
        items[:] = [item for item in items if item not in driving or item in sample]
