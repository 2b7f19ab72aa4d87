"""Keeps OpenCV to one thread in our own programs. A program that only imports us keeps its own choice."""

import cv2


def limit_opencv_threads() -> None:
    """Our arrays are small, so a pool would only spin. A build with TBB, as Debian's, ignores the environment."""
    cv2.setNumThreads(1)
