"""Our own speed and memory targets, and their rivals."""
