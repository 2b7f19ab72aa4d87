import importlib
import sys
from pathlib import Path

sys.path.insert(0, str(Path(__file__).resolve().parents[1]))
importlib.import_module("benchmarks")  # the generated worlds; before NumPy, whose threads it limits
