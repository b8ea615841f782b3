"""This package runs rounds of judged and timed solves, in this program or through asv."""
