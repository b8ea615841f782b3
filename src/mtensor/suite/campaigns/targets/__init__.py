"""This package holds our own targets for speed and memory, and their rivals."""
