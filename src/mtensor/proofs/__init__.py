"""Error bounds and certificates, with rounding accounted for."""
