"""Subscribes to a topic of any type, and takes each large message off the socket in one piece.

rospy reads in small pieces and then copies each message twice, which for a depth camera takes most of a core.
"""

from __future__ import annotations

import io
import socket
from typing import Callable

import rospy
from rospy.msg import deserialize_messages

_PREFIX = 4  # bytes before each message, which give its length


class UnparsedSubscriber:
    """`callback` gets the name of each message's type, and its bytes."""

    def __init__(self, topic: str, callback: Callable[[str, bytes], None]) -> None:
        self._callback = callback
        self._subscriber: rospy.Subscriber | None = None
        self._subscriber = rospy.Subscriber(topic, rospy.AnyMsg, self._on_message, tcp_nodelay=True)

    def _on_message(self, message: rospy.AnyMsg) -> None:
        if not isinstance(message, rospy.AnyMsg):  # the node reads this topic for another purpose
            self._callback(message._type, b"")
            return
        # rospy has no hook for a new connection, so the first message of each comes the slow way.
        for connection in getattr(getattr(self._subscriber, "impl", None), "connections", ()):
            connection.protocol.read_messages, connection.protocol.buff_size = _read_messages, _PREFIX
        self._callback(message._connection_header["type"], message._buff)


def _read_messages(received: io.BytesIO, messages: list[rospy.AnyMsg], connection: socket.socket) -> None:
    """rospy calls it once it has `received` a length, and reads on by itself if this finds no message."""
    start = received.getvalue()[: received.tell()]
    missing = _PREFIX + int.from_bytes(start[:_PREFIX], "little") - len(start)
    try:
        rest = connection.recv(missing, socket.MSG_WAITALL) if missing > 0 else b""
    except OSError as error:
        raise rospy.exceptions.TransportTerminated(str(error)) from None
    if len(rest) == missing:
        messages.append(rospy.AnyMsg().deserialize(start[_PREFIX:] + rest))  # no copy if the first part is empty
        received.seek(0)
        received.truncate()
    else:  # several small messages, or a signal cut the read short
        received.write(rest)
        deserialize_messages(received, messages, rospy.AnyMsg)
