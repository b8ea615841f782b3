"""Read hypergraph files, with one module for each format. `choice` picks the reader."""
