"""Running, judging and timing cells."""
