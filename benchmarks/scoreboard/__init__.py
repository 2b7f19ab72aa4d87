"""Runs families of generated scenes in lock step, and compares the working tree with a commit on the same scenes."""
