"""Where a recording's tf places its laser."""

from __future__ import annotations

from typing import Iterator

from ..scan import Mounting
from .bag import Bag
from .fields import to_mounting
from .reader import TF, Recorded
from .tf_buffer import TfBuffer, links_of

_AHEAD = 3.0  # seconds of tf that are read beyond a scan, since it may be recorded late


class TfTree:
    """Looks up a laser in a frame. It reads tf as it goes, so `at` must be called in order of time."""

    def __init__(self, bag: Bag) -> None:
        self._bag = bag
        self._moving, self._read_until = self._on("tf"), -float("inf")
        self._buffer = self._with_static_links()

    def _on(self, name: str) -> Iterator[Recorded]:
        """The messages on the topics of this name, in any namespace. Others, such as /tf_old, are not in the tree."""
        return self._bag.messages(
            [topic for topic in self._bag.counts if topic.kind == TF and topic.name.rpartition("/")[2] == name]
        )

    def _with_static_links(self) -> TfBuffer:
        buffer = TfBuffer()
        for recorded in self._on("tf_static"):
            buffer.add(recorded.message, static=True)
        return buffer

    def _until_linked(self, frame: str, laser: str) -> TfBuffer:
        """The links as they are when tf first connects the two frames, or at its end if it never does."""
        buffer, moving = self._with_static_links(), self._on("tf")
        while buffer.between(frame, laser) is None and (recorded := next(moving, None)):
            buffer.add(recorded.message, static=True)
        return buffer

    def first(self, frame: str, laser: str) -> Mounting | None:
        """The first pose of the laser in `frame` that tf gives."""
        pose = self._until_linked(frame, laser).look_up(frame, laser)
        return pose and to_mounting(pose)

    def at(self, frame: str, laser: str, stamp: float, recorded_at: float) -> Mounting | None:
        """The pose of the laser in `frame` at `stamp`, for a scan that was recorded at `recorded_at`."""
        while self._read_until < recorded_at + _AHEAD and (recorded := next(self._moving, None)):
            self._buffer.add(recorded.message, static=False)
            self._read_until = recorded.time
        pose = self._buffer.look_up(frame, laser, stamp)
        return pose and to_mounting(pose)

    def is_fixed(self, frame: str, laser: str) -> bool:
        """Whether the laser never moves in `frame`, so that `first` holds before and after the messages of tf too."""
        buffer = self._until_linked(frame, laser)
        chain = {child: buffer.newest(child) for branch in buffer.between(frame, laser) or () for child in branch}
        return all(
            link._replace(stamp=chain[child].stamp) == chain[child]
            for recorded in self._on("tf")
            for child, link in links_of(recorded.message)
            if child in chain
        )

    def missing_link(self, frame: str, laser: str) -> str:
        """Says which link the tree lacks, where `first` gives None."""
        top = self._until_linked(frame, laser).ancestry(laser)[-1]
        above = f", the top of the tree that holds '{laser}'" * (top != laser)
        return f"no tf from '{frame}' to '{top}'{above}"
