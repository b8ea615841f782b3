"""Make one PDF of a target's tables and figures, where pdflatex exists."""

import shutil
import subprocess
import tempfile
from collections.abc import Iterable, Mapping
from pathlib import Path

from mtensor.errors import InputError
from mtensor.files import whole_file
from mtensor.suite.render.text import Text, Words

_PREAMBLE = r"""\documentclass{article}
\usepackage[a4paper,margin=16mm,bottom=22mm]{geometry}
\usepackage{amsmath,amssymb,booktabs,graphicx}
\pdfinfoomitdate=1 \pdftrailerid{} \pdfsuppressptexinfo=-1
\renewcommand{\topfraction}{1}\renewcommand{\textfraction}{0}
\extrafloats{500}
\begin{document}
"""


def compile_all(target: Path, tables: list[Path], captions: Mapping[Path, Words]) -> None:
    """Make the PDF. `captions` has that of each figure, by its path without the ending."""
    if shutil.which("pdflatex") is None:
        print(f"pdflatex was not found, so {target.name} is not made; its parts are.")
    body = [table.read_text("utf-8") for table in tables]
    for figure, caption in captions.items():
        size = r"width=\textwidth,height=0.85\textheight,keepaspectratio"
        body.append(
            rf"\begin{{figure}}[htbp]\centering\includegraphics[{size}]{{{figure.name}.pdf}}"
            rf"\caption{{{Text(caption).latex}}}\end{{figure}}"
        )
    figures = [figure.with_suffix(".pdf") for figure in captions]
    if fault := compile_section(target, "\n".join(body), figures):
        print(fault)


def compile_section(target: Path, body: str, figures: Iterable[Path]) -> str | None:
    """Make the PDF if there is pdflatex. Return a sentence if that fails."""
    if shutil.which("pdflatex") is None:
        return None
    with tempfile.TemporaryDirectory() as folder:
        for figure in figures:
            shutil.copy(figure, folder)
        try:
            document = compile_text(body, Path(folder))
        except InputError as error:
            # A method's own LaTeX may need a package or a macro of its author's paper.
            return f"{target.name} is not made, though the tables and figures are: {error}"
        with whole_file(target) as file:
            file.write(document.read_bytes())
    return None


def compile_text(body: str, folder: Path) -> Path:
    (folder / "all.tex").write_text(f"{_PREAMBLE}{body}\n\\end{{document}}\n", encoding="utf-8")
    command = ["pdflatex", "-no-shell-escape", "-interaction=nonstopmode", "-halt-on-error", "all"]
    done = subprocess.run(
        command, cwd=folder, capture_output=True, encoding="utf-8", errors="replace"
    )
    if done.returncode:
        faults = [line for line in done.stdout.splitlines() if line.startswith(("!", "l."))]
        raise InputError(f"pdflatex failed: {' '.join(faults) or done.stdout[-300:]}")
    return folder / "all.pdf"
