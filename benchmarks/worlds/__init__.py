"""Generated worlds, each from a seed. Tests, benchmarks and the training of the score share them."""
