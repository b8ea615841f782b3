"""A name that the rules of folders laid by earlier releases import."""

from mtensor.suite.workflow.display import Display

__all__ = ["Display"]
