"""Map to route."""
