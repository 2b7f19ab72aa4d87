"""The architecture page holds: no import runs back, and its table is the policy."""

import ast
import re

import pytest

from benchmarks.common import ROOT
from corridor_scout.mission.policy import POLICY

LAYERS = (
    "maps",
    "sensing",
    "detection",
    "base",
    "planning",
    "control",
    "mission",
    "sim",
    "reporting",
    "recordings",
    "commands",
    "ros",
)
ALLOWED = {"recordings": {("bag.py", "ros")}}  # a catkin install reads bags through ROS's own library
SOURCE = ROOT / "src" / "corridor_scout"


def imported_packages(path):
    package = path.relative_to(SOURCE).parts[:-1]
    for node in ast.walk(ast.parse(path.read_text())):
        if isinstance(node, ast.ImportFrom) and node.level > len(package):
            yield from (node.module.split(".")[:1] if node.module else (name.name for name in node.names))


@pytest.mark.parametrize("layer", LAYERS[:-1])
def test_no_import_runs_back(layer):
    above = set(LAYERS[LAYERS.index(layer) + 1 :])
    found = {(path.name, name) for path in (SOURCE / layer).rglob("*.py") for name in imported_packages(path)}
    assert found and {pair for pair in found if pair[1] in above} == ALLOWED.get(layer, set())


def test_the_manual_shows_the_policy():
    rows = re.findall(r"^\| `([A-Z_]+)` \| (.*) \| (.*) \|$", (ROOT / "docs" / "passages.md").read_text(), re.M)
    assert rows == [
        (reason.name, reason.value, ", ".join(kind.__name__ for kind in kinds)) for reason, kinds in POLICY.items()
    ]
