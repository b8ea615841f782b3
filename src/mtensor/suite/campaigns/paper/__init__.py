"""This package holds the numbers, tables, claims and theorem of Liu, Hu and Liu's paper."""
