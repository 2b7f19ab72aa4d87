"""A path, or a wish, and the surroundings to a velocity."""
