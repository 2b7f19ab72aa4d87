"""Finds a profile by its name or its path."""

from __future__ import annotations

import os
from pathlib import Path

from .errors import InputError
from .files import as_typed
from .settings import Settings, load_profile

# setup.py copies config/ into an installed package. A checkout has it beside src/.
_PACKAGE = Path(__file__).resolve().parent
_SHIPPED = _PACKAGE / "config" if (_PACKAGE / "config").is_dir() else _PACKAGE.parents[1] / "config"


def profile_settings(profile: str) -> Settings:
    """`profile` is a file, or the name of one in config/."""
    if not profile:
        return Settings()
    if Path(profile).suffix or os.sep in profile:
        return load_profile(as_typed(profile))
    names = sorted(path.stem for path in _SHIPPED.glob("*.yaml"))
    if profile not in names:
        raise InputError(f"unknown profile {profile} (give a file, or one of {', '.join(names)})")
    return load_profile(_SHIPPED / f"{profile}.yaml")
