"""Worker processes that run the product of another commit on the working tree's scenes."""

from __future__ import annotations

import contextlib
import multiprocessing
import subprocess
import sys
import tempfile
from concurrent.futures import Executor, ProcessPoolExecutor
from pathlib import Path
from typing import Iterator

_ROOT = Path(__file__).resolve().parents[2]  # this module must not import the product, as `common` does


def is_commit(name: str) -> bool:
    command = ["git", "-C", str(_ROOT), "rev-parse", "--verify", "--quiet", "--end-of-options", f"{name}^{{commit}}"]
    return subprocess.run(command, capture_output=True).returncode == 0


def _import_from(source: str) -> None:
    sys.path.insert(0, source)


@contextlib.contextmanager
def workers(commit: str | None = None) -> Iterator[Executor]:
    """One for each core. They import corridor_scout, with its simulator, from `commit` or from the working tree."""
    with tempfile.TemporaryDirectory() as folder:
        if commit:
            archive = subprocess.run(
                ["git", "-C", str(_ROOT), "archive", commit, "src"], capture_output=True, check=True
            )
            subprocess.run(["tar", "-x", "-C", folder], input=archive.stdout, check=True)
        source = str((Path(folder) if commit else _ROOT) / "src")
        with ProcessPoolExecutor(None, multiprocessing.get_context("spawn"), _import_from, (source,)) as pool:
            yield pool
