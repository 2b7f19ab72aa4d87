"""The command lines: each does one thing, prints the result and exits."""
