"""A name that the benchmark of folders laid by earlier releases imports."""

from mtensor.suite.measure.watchdog import die_with_parent

__all__ = ["die_with_parent"]
