"""Former names of modules and classes, which pickled results and plug-ins still use."""

import importlib
import sys

_HOMES = {
    "mtensor.solution": "mtensor.core.solution",
    "mtensor.certificate": "mtensor.proofs.certificate",
    "mtensor.solver": "mtensor.equations.solve",
    "mtensor.methods.protocol": "mtensor.core.protocol",
}
_PRECONDITIONED = ("Pmax", "PalphaSOR", "PbetaSOR", "PAOR")


def register() -> None:
    for former, home in _HOMES.items():
        package, _, name = former.rpartition(".")
        sys.modules[former] = importlib.import_module(home)
        setattr(sys.modules[package], name, sys.modules[former])
    for name in _PRECONDITIONED:
        method = getattr(sys.modules["mtensor.methods.preconditioned"], name)
        setattr(sys.modules["mtensor.methods.splitting"], name, method)
