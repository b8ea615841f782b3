"""Make the copy of a run's page that Snakemake's report shows."""

from pathlib import Path

from mtensor import ownership
from mtensor.files import write_text
from mtensor.suite.render import page
from mtensor.suite.results import signatures

# The report opens a page by a data URL, which is a third longer than the page. Chromium shows a
# blank frame for a URL of over 2 MiB.
_MOST_BYTES = 1_570_000


def of_target(output: Path, target: str) -> None:
    _write(output / "results" / f"{target}.html", output, target)


def of_experiment(output: Path, folder: Path) -> None:
    _write(folder / "comparison.html", output, f"experiment-{folder.name}")


def _write(whole: Path, output: Path, name: str) -> None:
    copy = output / "results" / "report" / f"{name}.html"
    note = f"Too large for Snakemake's report; see {whole.relative_to(output).as_posix()}."
    with ownership.changing(copy.parent, signatures.is_page) as new:
        write_text(new / copy.name, page.shortened(whole.read_text("utf-8"), _MOST_BYTES, note))
        signatures.sign(new / copy.name)
