"""This package proves error bounds and certificates, with rounding accounted for."""
