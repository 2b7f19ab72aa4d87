"""A grid, its file, its distances and its walls. It does not know who asks."""
