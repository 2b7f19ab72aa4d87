"""The scoreboard as Markdown, and its place in the manual."""

from __future__ import annotations

import re
from collections import Counter
from typing import Mapping, Sequence

from .score import Score
from .statistics import mean_interval, rate_interval

HEADER = (
    "| family | arrived | with a contact | time, s | least clearance, cm | cylinders right | with a false one | flaws |\n"  # noqa: E501
    "| --- | --- | --- | --- | --- | --- | --- | --- |\n"
)


def _rate(count: int, total: int) -> str:
    if not total:
        return ""
    low, high = rate_interval(count, total)
    return f"{count}/{total} ({100 * low:.0f}-{100 * high:.0f}%)"


def _mean(values: Sequence[float]) -> str:
    return "{:.1f} ± {:.1f}".format(*mean_interval(values)) if values else ""


def row(name: str, scores: Sequence[Score]) -> str:
    """Time is that of the runs that arrived."""
    judged = [each for each in scores if each.arrived is not None]
    clearances, cylinders = [100 * each.clearance for each in scores], sum(each.cylinders for each in scores)
    false = sum(each.false > 0 for each in scores)
    flaws = Counter(flaw for each in scores for flaw in each.flaws)
    cells = (
        name,
        _rate(sum(bool(each.arrived) for each in judged), len(judged)),
        _rate(sum(each.contacts > 0 for each in scores), len(scores)),
        _mean([each.time for each in judged if each.arrived]),
        f"{min(clearances):.1f}",
        _rate(sum(each.right for each in scores), cylinders),
        _rate(false, len(scores)) if cylinders or false else "",
        ", ".join(f"{flaw}: {count}" for flaw, count in sorted(flaws.items())),
    )
    return f"| {' | '.join(cells)} |\n"


def with_rows(page: str, results: Mapping[str, Sequence[Score]], order: Sequence[str]) -> str:
    """`page` with these families' rows in its table. The rows of the other families stay."""
    before, table, after = re.split(f"({re.escape(HEADER)}(?:\\|.*\n)*)", page)
    rows = {line.split("`")[1]: line for line in table.splitlines(keepends=True)[2:]}
    rows.update((name, row(f"`{name}`", scores)) for name, scores in results.items())
    return before + HEADER + "".join(rows[name] for name in order if name in rows) + after
