"""Has the robot search the whole map, and prints every cylinder that it found, in the map frame."""

from __future__ import annotations

import argparse
from typing import TYPE_CHECKING, Any

from ..client import Feedback, Result, ScoutClient
from . import cli
from .goal_command import Command, add_common_options, run_command

if TYPE_CHECKING:
    from ...plot import PlanView


def _parser() -> cli.Parser:
    parser = cli.Parser(__doc__)
    parser.add_argument("--strategy", choices=("tour", "random"), help="default: tour, or random if there is no map")
    parser.add_argument("--pair-distance", type=cli.positive, metavar="D", help="report poles D metres apart")
    parser.add_argument("--stop-after", type=cli.count, metavar="N", help="end at N finds")
    parser.add_argument("--seed", type=cli.count, metavar="N", help="for another random walk")
    add_common_options(parser, timeout=1800.0)
    return parser


def _send(scout: ScoutClient, options: argparse.Namespace, common: dict[str, Any]) -> Result:
    named = {name: getattr(options, name) for name in ("strategy", "pair_distance", "stop_after", "seed")}
    return scout.survey(**named, **common)


def _progress(feedback: Feedback) -> str:
    coverage = "" if feedback.coverage is None else f"{feedback.coverage:4.0%} seen  "
    return f"{coverage}{len(feedback.obstacles)} found"


def _details(result: Result) -> tuple[dict[str, Any], list[str]]:
    keys = {
        "pairs": [pair._asdict() for pair in result.pairs],
        "coverage": result.coverage and round(result.coverage, 4),
        "distance": round(result.distance, 2),
    }
    return keys, [
        f"{'confirmed' if pair.confirmed else 'possible'} pair: {pair.first} and {pair.second}, {pair.distance:.3f} m"
        for pair in result.pairs
    ]


def _draw(view: PlanView, result: Result) -> None:
    if result.seen:
        view.coverage(result.seen)
    view.obstacles(result.obstacles)
    view.pairs(result.obstacles, result.pairs)


def main() -> int:
    return run_command(Command("survey", _parser(), _send, _progress, _details, _draw))
