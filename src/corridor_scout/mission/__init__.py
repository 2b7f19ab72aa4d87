"""What happens in which order, written against `platform.Platform`."""
