"""Each storage form: its kernels, and the default solver on it."""

import mtensor

from .common import FORMS, Timed, system


class Storage(Timed):
    params = (tuple(FORMS),)
    param_names = ("form",)

    def setup(self, form: str) -> None:
        self.tensor, self.b = system(form)

    def time_apply(self, form: str) -> None:
        self.tensor.apply(self.b)

    def time_jacobian(self, form: str) -> None:
        self.tensor.jacobian(self.b)

    def time_auto(self, form: str) -> None:
        mtensor.solve(self.tensor, self.b)

    def track_auto_passes(self, form: str) -> int:
        return mtensor.solve(self.tensor, self.b).passes

    track_auto_passes.unit = "passes"
