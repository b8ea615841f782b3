"""The memory of a solve, apart from that of its tensor, the imports and the compiler."""

import tracemalloc

import mtensor

from .common import FORMS, system


class Memory:
    params = (tuple(FORMS),)
    param_names = ("form",)

    def setup(self, form: str) -> None:
        self.tensor, self.b = system(form)

    def track_peak_of_auto(self, form: str) -> int:
        # asv's peakmem is the peak of the whole process, which the set-up decides.
        tracemalloc.start()
        mtensor.solve(self.tensor, self.b)
        peak = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        return peak

    track_peak_of_auto.unit = "bytes"
