"""Hypergraph files, one module a format. `choice` picks the reader."""
