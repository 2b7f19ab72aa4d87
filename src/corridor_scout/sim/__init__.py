"""A planar simulator: world, laser and base."""
