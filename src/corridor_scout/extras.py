"""Says in one line what to install when an optional library is missing."""

from __future__ import annotations

import contextlib
import io
from typing import Iterator

_LIBRARIES = {"bags": "rosbags", "plot": "Matplotlib", "training": "PyTorch"}  # by their extra in setup.py


class NotInstalled(ImportError):
    """Something optional is missing. The text is one line that says what to install."""


@contextlib.contextmanager
def needing(extra: str) -> Iterator[None]:
    """Wraps the imports of an extra, and raises `NotInstalled` if they fail.

    They also fail if the library was built for another NumPy. NumPy then prints a long warning, which is hidden.
    """
    try:
        with contextlib.redirect_stderr(io.StringIO()):
            yield
    except (ImportError, AttributeError) as error:
        cause = str(error).strip().partition("\n")[0]
        raise NotInstalled(
            f"{_LIBRARIES[extra]} cannot be loaded ({cause}); "
            f'run `pip install ".[{extra}]"` in a clone of corridor_scout'
        ) from None
