"""The public name of `maps.map_file.load_map`."""

from ..maps.map_file import load_map

__all__ = ["load_map"]
