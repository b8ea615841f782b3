"""Keep modules importable by the former names that pickles, plug-ins and old workflows use."""

import importlib
import sys
from importlib.machinery import ModuleSpec
from types import ModuleType
from typing import Any

_HOMES = {
    "mtensor.solution": "mtensor.core.solution",
    "mtensor.certificate": "mtensor.proofs.certificate",
    "mtensor.solver": "mtensor.equations.solve",
    "mtensor.methods.protocol": "mtensor.core.protocol",
    "mtensor.suite.console": "mtensor.suite.workflow.display",
    "mtensor.suite.jobs": "mtensor.suite.former.jobs",
    "mtensor.suite.planning": "mtensor.suite.former.planning",
    "mtensor.suite.watchdog": "mtensor.suite.measure.watchdog",
}


class _FormerNames:
    """This finds a former name, and loads the module that took its place."""

    def find_spec(self, name: str, *_: Any) -> ModuleSpec | None:
        loader: Any = self
        return ModuleSpec(name, loader) if name in _HOMES else None

    def create_module(self, spec: ModuleSpec) -> None:
        return None

    def exec_module(self, module: ModuleType) -> None:
        sys.modules[module.__name__] = importlib.import_module(_HOMES[module.__name__])


def register() -> None:
    finder: Any = _FormerNames()
    sys.meta_path.append(finder)
