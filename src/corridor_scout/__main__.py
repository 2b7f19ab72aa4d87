"""The `corridor_scout` command that pip installs."""

from __future__ import annotations

import argparse
import importlib
import os
import sys
from typing import NoReturn

_COMMANDS = {
    "detect": "find the cylinders in a recording",
    "explain": "tell what happened in a recorded goal",
}


def main() -> NoReturn:
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # as in the nodes, before NumPy is imported
    from .commands import cli

    def chosen() -> int | None:
        parser = cli.Parser("The commands that need no ROS. Each has its own --help.")
        choices = parser.add_subparsers(
            dest="command", metavar="COMMAND", required=True, parser_class=argparse.ArgumentParser
        )
        for name, purpose in _COMMANDS.items():
            choices.add_parser(name, help=purpose)
        name = parser.read(sys.argv[1:2]).command
        sys.argv[:2] = [f"corridor_scout {name}"]
        return importlib.import_module(f"corridor_scout.commands.{name}").main()

    sys.argv[0] = "corridor_scout"
    cli.run(chosen)


if __name__ == "__main__":
    main()
