"""The system and its points, the one loop, stopping, and the result."""
