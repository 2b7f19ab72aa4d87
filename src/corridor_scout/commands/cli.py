"""What all our commands share: arguments as people type them, one-line errors, and exit statuses."""

from __future__ import annotations

import argparse
import importlib
import math
import os
import re
import sys
from pathlib import Path
from typing import Any, Callable, NoReturn, Sequence

from .. import __version__
from ..errors import Failure, InputError
from ..extras import NotInstalled
from ..settings import METHODS, Detection
from ..threads import limit_opencv_threads

DONE, FAILED, WRONG_INPUT, INTERRUPTED = 0, 1, 2, 130


def say(text: str) -> None:
    print(text, file=sys.stderr, flush=True)


def run(main: Callable[[], int | None]) -> NoReturn:
    """Runs a command, prints an expected error as one line, and exits with the matching status."""
    limit_opencv_threads()
    try:
        if "--version" in sys.argv:  # a node parses no options, and would start
            Parser(None).read(["--version"])
        status = main() or DONE
        sys.stdout.flush()
    except (InputError, NotInstalled) as error:
        say(f"{Path(sys.argv[0]).name}: {error}")
        status = WRONG_INPUT
    except Failure as failure:
        say(f"{Path(sys.argv[0]).name}: {failure}")
        status = FAILED
    except KeyboardInterrupt:
        status = INTERRUPTED
    except BrokenPipeError:  # a reader such as `head` has closed the pipe
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        status = DONE
    sys.exit(status)


def number(text: str) -> float:
    """Takes a decimal comma and a typographic minus. "1,000" could mean two things, so it is refused."""
    plain = text.strip().replace("\N{MINUS SIGN}", "-")
    if re.fullmatch(r"[+-]?[1-9]\d{0,2},\d{3}", plain):
        raise argparse.ArgumentTypeError(
            f"'{plain}' is ambiguous: write {plain.replace(',', '.')} or {plain.replace(',', '')}"
        )
    try:
        value = float(plain.replace(",", "."))
    except ValueError:
        value = math.nan
    if not math.isfinite(value):
        raise argparse.ArgumentTypeError(f"'{text.strip()}' is not a number")
    return value


def positive(text: str) -> float:
    value = number(text)
    if value <= 0:
        raise argparse.ArgumentTypeError(f"must be above 0, not {text.strip()}")
    return value


def count(text: str) -> int:
    value = positive(text)
    if not value.is_integer() or value >= 2**31:
        raise argparse.ArgumentTypeError(f"must be a whole number, not {text.strip()}")
    return int(value)


def picture_file(text: str) -> Path:
    """Checks the name of a picture at once, so that a mistake shows before the robot moves."""
    path = Path(text)
    if path.suffix.lower() not in (".png", ".svg", ".pdf"):
        raise argparse.ArgumentTypeError(f"{path}: the name must end in .png, .svg or .pdf")
    if path.is_dir() or not path.parent.is_dir() or not os.access(path.parent, os.W_OK):
        raise argparse.ArgumentTypeError(f"{path}: cannot be written there")
    importlib.import_module("corridor_scout.plot")  # Matplotlib may be missing
    return path


class Parser(argparse.ArgumentParser):
    def __init__(self, description: str | None) -> None:
        super().__init__(description=description, allow_abbrev=False)
        self.add_argument("--version", action="version", version=f"corridor_scout {__version__}")

    def error(self, message: str) -> NoReturn:
        raise InputError(f"{message} (see --help)")

    def add_detection_and_output(self) -> None:
        usual = Detection()
        self.add_argument(
            "--method",
            choices=METHODS,
            type=lambda name: name.replace("-", "_"),
            help=f"how cylinders are found (default: {usual.method})",
        )
        self.add_argument(
            "--radius",
            nargs=2,
            type=positive,
            metavar=("MIN", "MAX"),
            help=f"the range of the cylinders' radii, in metres (default: {usual.min_radius:g} {usual.max_radius:g})",
        )
        self.add_argument(
            "--min-confidence",
            type=positive,
            metavar="P",
            help=f"the lowest confidence that is reported, 0.01 to 0.999 (default: {usual.min_confidence:g})",
        )
        self.add_argument("--json", action="store_true", help="print only JSON on stdout")
        self.add_argument("--plot", type=picture_file, metavar="FILE", help="save a picture (.png, .svg or .pdf)")

    def read(self, words: Sequence[str] | None = None) -> argparse.Namespace:
        """Leaves out ROS remappings. A leading space keeps argparse from taking -1,5 or -1e3 for an option."""
        words = sys.argv[1:] if words is None else words
        return self.parse_args(
            [f" {word}" if re.match(r"-[.,]?\d", word) else word for word in words if ":=" not in word]
        )


def detection_choices(options: argparse.Namespace) -> dict[str, Any]:
    """The detection settings that the command line names, checked."""
    chosen = dict(zip(("min_radius", "max_radius"), options.radius or ()))
    chosen.update({name: getattr(options, name) for name in ("method", "min_confidence") if getattr(options, name)})
    Detection().updated(chosen)
    return chosen
