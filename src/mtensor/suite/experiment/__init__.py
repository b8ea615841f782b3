"""What to measure: the description, its checks, its cells and plug-ins. It runs nothing."""
