"""The study runs every method, with its defaults, on harder problems than the paper's."""
