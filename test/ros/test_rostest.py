import subprocess
from pathlib import Path

import pytest


@pytest.mark.parametrize(
    "launch", sorted((Path(__file__).parent / "rostest").glob("*.test")), ids=lambda path: path.stem
)
def test_rostest(launch, tmp_path):
    run = subprocess.run(["rostest", "--results-base-dir", tmp_path, launch], capture_output=True, text=True)
    assert run.returncode == 0 and "RESULT: SUCCESS" in run.stdout, run.stdout + run.stderr
