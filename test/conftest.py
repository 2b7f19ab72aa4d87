import importlib
import signal
import sys
from pathlib import Path

sys.path.insert(0, str(Path(__file__).resolve().parents[1]))
importlib.import_module("benchmarks")  # the generated worlds; before NumPy, whose threads it limits

# A shell starts background jobs with SIGINT ignored, and every child would inherit that. A handler is not inherited.
signal.signal(signal.SIGINT, signal.default_int_handler)
signal.pthread_sigmask(signal.SIG_UNBLOCK, [signal.SIGINT])

_DRIVING = {
    "base",
    "footprints",
    "hard_missions",
    "keep_out",
    "lasers",
    "missions",
    "people",
    "policy",
    "reactive",
    "real_robots",
    "survey",
    "tracking",
}


def pytest_addoption(parser):
    parser.addoption(
        "--one-case", action="store_true", help="of every second driving test, for a run on other libraries"
    )


def pytest_collection_modifyitems(config, items):
    if config.getoption("--one-case"):
        driving = [item for item in items if item.module.__name__[len("test_") :] in _DRIVING]
        sample = list({(item.module, item.originalname): item for item in reversed(driving)}.values())[::2]
        items[:] = [item for item in items if item not in driving or item in sample]
