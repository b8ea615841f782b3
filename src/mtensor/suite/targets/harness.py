"""What an in-process comparison costs beside its solves."""

from mtensor.suite.experiment.description import describe
from mtensor.suite.measure.in_process import Account, InProcess
from mtensor.suite.measure.outcome import Task
from mtensor.suite.measure.runner import Subject
from mtensor.suite.measure.store import Row


def comparison(subject: Subject) -> Task:
    """A usual experiment: two sizes and two orders, five seeds, and six methods."""
    n, seeds = subject.tensor.dim, list(range(5))
    content = {
        "problems": [
            {"problem": "random", "n": [n // 2, n], "seed": seeds},
            {"problem": "random", "order": 4, "n": n // 5, "factor": 1.01, "seed": seeds},
        ],
        "methods": [
            "auto",
            "scipy-anderson",
            {"method": "sor-raa", "depth": [1, 3]},
            {"method": "pmax", "accelerate": True},
            "newton",
        ],
    }

    def work() -> Account:
        run = InProcess(describe("harness", content), show_progress=False)
        run.run()
        return run.account

    def columns(account: Account) -> Row:
        return {"status": "timed", "solves_s": account.solves, "tuning_s": account.tuning}

    return Task(work, columns, slow=True)
