"""Has the robot search a building or visit a list of places, and prints each cylinder once, in the map frame."""

from __future__ import annotations

import argparse
import os
from pathlib import Path
from typing import TYPE_CHECKING, Any, Callable

from ...commands import cli
from ...detection.changes import Changes
from ...errors import InputError, Outcome
from ...maps.area import Area
from ...mission.patrol import Visit
from ...mission.places import load_places
from ...mission.survey import STRATEGIES
from ...planning.map_file import map_files, save_map
from ...reporting.survey_file import load_survey, seen_as_json
from ...reporting.survey_text import change_lines, changes_as_json, visit_lines
from ..client import Feedback, Result, ScoutClient
from .goal_command import Command, add_common_options, run_command

if TYPE_CHECKING:
    from ...plot import PlanView


def _file(load: Callable[[str], Any]) -> Callable[[str], Any]:
    """Files are read with the arguments, so before the robot moves."""

    def read(path: str) -> Any:
        try:
            return load(path)
        except InputError as error:
            raise argparse.ArgumentTypeError(str(error)) from None

    return read


def _writable_map(path: str) -> Path:
    description, image = map_files(path)
    if description.is_dir() or image.is_dir() or not image.parent.is_dir() or not os.access(image.parent, os.W_OK):
        raise InputError(f"{path}: cannot be written there")
    return description


class _Corners(argparse.Action):
    def __call__(self, parser: Any, options: argparse.Namespace, values: Any, name: str | None = None) -> None:
        if len(values) % 2:
            parser.error(f"{name} takes an X and a Y for each corner")
        options.area = Area(list(zip(values[::2], values[1::2])))


def _parser() -> cli.Parser:
    parser = cli.Parser(__doc__)
    viewpoints = parser.add_mutually_exclusive_group()
    viewpoints.add_argument("--strategy", choices=STRATEGIES, help="default: tour on a static map, otherwise frontier")
    viewpoints.add_argument("--places", type=_file(load_places), metavar="FILE", help="visit the places in a YAML file")
    parser.add_argument(
        "--area",
        nargs="+",
        type=cli.number,
        action=_Corners,
        default=Area(),
        metavar="X Y",
        help="stay within two opposite corners of a rectangle, or the corners of a polygon",
    )
    parser.add_argument("--compare", type=_file(load_survey), metavar="OLD.json", help="list what has changed since")
    parser.add_argument("--save-map", type=_file(_writable_map), metavar="FILE", help="as a map_server map")
    parser.add_argument("--pair-distance", type=cli.positive, metavar="D", help="report poles D metres apart")
    parser.add_argument("--stop-after", type=cli.count, metavar="N", help="end at N finds")
    parser.add_argument("--seed", type=cli.count, metavar="N", help="for another random walk")
    add_common_options(parser, timeout=1800.0)
    return parser


class _Survey:
    """Keeps the options for the picture."""

    def send(self, scout: ScoutClient, options: argparse.Namespace, common: dict[str, Any]) -> Result:
        self._options = options
        names = "strategy", "places", "compare", "pair_distance", "stop_after", "seed"
        named = {name: getattr(options, name) for name in names}
        wants_map = bool(options.save_map or options.plot)
        result = scout.survey(area=options.area.corners, return_map=wants_map, **named, **common)
        return _with_map_saved(result, options.save_map) if options.save_map and result.map else result

    def draw(self, view: PlanView, result: Result) -> None:
        from ...reporting import survey_picture  # Matplotlib takes a second to load

        if result.seen and result.map:
            view.coverage(result.seen)
            survey_picture.draw_surfaces(view, result.map)
        view.obstacles(result.obstacles)
        view.pairs(result.obstacles, result.pairs)
        survey_picture.draw_places(view, self._options.places or (), result.places)
        survey_picture.draw_changes(view, result.changes)
        if self._options.area.is_bounded:
            survey_picture.draw_area(view, self._options.area)
        if result.unreached:
            survey_picture.draw_unreached(view, result.unreached)


def _with_map_saved(result: Result, path: Path) -> Result:
    """A file that cannot be written does not cost the rest of the result."""
    assert result.map is not None
    try:
        cli.say(f"saved the map as {save_map(result.map, path)}")
    except InputError as error:
        outcome = Outcome.INVALID_INPUT.value if result.succeeded else result.outcome
        return result._replace(outcome=outcome, message=f"{result.message}; but the map was not saved: {error}")
    return result


def _progress(feedback: Feedback) -> str:
    coverage = "" if feedback.coverage is None else f"{feedback.coverage:4.0%} seen  "
    return f"{f'{feedback.place}  ' if feedback.place else coverage}{len(feedback.obstacles)} found"


def _details(result: Result) -> tuple[dict[str, Any], list[str]]:
    keys = {
        "pairs": [pair._asdict() for pair in result.pairs],
        "coverage": result.coverage and round(result.coverage, 4),
        "distance": round(result.distance, 2),
        "unreached": [{"x": round(x, 2), "y": round(y, 2)} for x, y in result.unreached],
        "seen_floor": seen_as_json(result.seen),
    }
    pairs = [
        f"{'confirmed' if pair.confirmed else 'possible'} pair: {pair.first} and {pair.second}, {pair.distance:.3f} m"
        for pair in result.pairs
    ]
    unreached = [f"frontier given up: ({x:.2f}, {y:.2f})" for x, y in result.unreached]
    return keys, [*pairs, *unreached, *visit_lines(result.places), *change_lines(result.changes)]


def _asked(options: argparse.Namespace | None, result: Result) -> dict[str, Any]:
    keys: dict[str, Any] = {}
    if options and options.places:
        visits = result.places or [Visit(each.name) for each in options.places]
        keys["places"] = [each._asdict() for each in visits]
    if options and options.compare:
        keys["changes"] = changes_as_json(
            result.changes if result.seen else Changes(not_seen=options.compare.obstacles)
        )
    return keys


def main() -> int:
    survey = _Survey()
    return run_command(Command("survey", _parser(), survey.send, _progress, _details, survey.draw, _asked))
