"""Moved to `corridor_scout.commands.cli`."""

from ...commands.cli import *  # noqa: F403
