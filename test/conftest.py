import importlib
import signal
import sys
from pathlib import Path

sys.path.insert(0, str(Path(__file__).resolve().parents[1]))
importlib.import_module("benchmarks")  # the generated worlds; before NumPy, whose threads it limits

# A shell starts background jobs with SIGINT ignored, and every child would inherit that. A handler is not inherited.
signal.signal(signal.SIGINT, signal.default_int_handler)
signal.pthread_sigmask(signal.SIG_UNBLOCK, [signal.SIGINT])
