"""Scan to velocity."""
