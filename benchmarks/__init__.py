"""Benchmarks, and the generated worlds that the tests sample too. Run one with `python3 -m benchmarks.NAME`."""
