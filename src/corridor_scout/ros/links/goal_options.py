"""Detection settings that ride in a goal's `method`, as in "fusion include_mapped min_confidence=0.9".

The goals can gain no field, since ROS checks their MD5.
"""

from __future__ import annotations

from typing import Any

from ...settings import Detection


def method_text(method: str, include_mapped: bool, min_confidence: float | None) -> str:
    words = [
        method,
        "include_mapped" * include_mapped,
        f"min_confidence={min_confidence}" * (min_confidence is not None),
    ]
    return " ".join(filter(None, words))


def detection_for(goal: Any, usual: Detection) -> Detection:
    """`usual`, with whatever the goal names."""
    named = {name: getattr(goal, name) for name in ("min_radius", "max_radius") if getattr(goal, name)}
    for word in goal.method.split():
        if word == "include_mapped":
            named[word] = True
        elif word.startswith("min_confidence="):
            named["min_confidence"] = word.partition("=")[2]
        else:
            named["method"] = word
    return usual.updated(named)
