"""Nodes, message conversion and command lines."""
