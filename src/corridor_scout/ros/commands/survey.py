"""Has the robot search the whole map, and prints every cylinder that it found, in the map frame."""

from __future__ import annotations

import argparse
import math
from typing import TYPE_CHECKING, Any

from corridor_scout.msg import SurveyAction, SurveyGoal

from ...detection.pairs import Pair
from ..links.messages import to_grid, to_obstacles
from . import cli
from .session import Command, add_common_options, common_fields, run_command

if TYPE_CHECKING:
    from ...reporting.plot import PlanView


def _parser() -> cli.Parser:
    parser = cli.Parser(__doc__)
    parser.add_argument("--strategy", choices=("tour", "random"), help="default: tour, or random if there is no map")
    parser.add_argument("--pair-distance", type=cli.positive, metavar="D", help="report poles D metres apart")
    parser.add_argument("--stop-after", type=cli.count, metavar="N", help="end at N finds")
    parser.add_argument("--seed", type=cli.count, metavar="N", help="for another random walk")
    add_common_options(parser, timeout=1800.0)
    return parser


def _goal(options: argparse.Namespace) -> SurveyGoal:
    named = {name: getattr(options, name) for name in ("strategy", "pair_distance", "stop_after", "seed")}
    return SurveyGoal(**named, **common_fields(options))


def _progress(feedback: Any) -> str:
    coverage = "" if math.isnan(feedback.coverage) else f"{feedback.coverage:4.0%} seen  "
    return f"{coverage}{len(feedback.obstacles)} found"


def _pairs(result: Any) -> list[Pair]:
    return [Pair(pair.first, pair.second, round(pair.distance, 5), bool(pair.confirmed)) for pair in result.pairs]


def _details(result: Any) -> tuple[dict[str, Any], list[str]]:
    pairs = _pairs(result)
    keys = {
        "pairs": [pair._asdict() for pair in pairs],
        "coverage": None if math.isnan(result.coverage) else round(result.coverage, 4),
        "distance": round(result.distance, 2),
    }
    return keys, [
        f"{'confirmed' if pair.confirmed else 'possible'} pair: {pair.first} and {pair.second}, {pair.distance:.3f} m"
        for pair in pairs
    ]


def _draw(view: PlanView, result: Any) -> None:
    obstacles = to_obstacles(result.obstacles)
    if result.seen.data:
        view.coverage(to_grid(result.seen))
    view.obstacles(obstacles)
    view.pairs(obstacles, _pairs(result))


def main() -> int:
    return run_command(Command("survey", SurveyAction, _parser(), _goal, _progress, _details, _draw))
