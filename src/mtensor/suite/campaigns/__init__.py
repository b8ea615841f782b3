"""This package holds what we measure ourselves: the paper, the study and the speed targets."""

from collections.abc import Sequence
from typing import Any

# The workflow's config, which the campaigns are planned from.
Config = dict[str, Any]


def chosen_methods(config: Config, built_in: Sequence[str]) -> list[str]:
    return [name for name in built_in if name in (config["methods"] or built_in)]
