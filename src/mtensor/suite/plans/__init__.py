"""Which cells each target measures."""
