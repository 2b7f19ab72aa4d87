"""The base's model: where a series of commands will take it. It knows no obstacles."""
