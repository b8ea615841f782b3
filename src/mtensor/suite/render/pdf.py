"""One PDF of a target's tables and figures, where pdflatex exists."""

import shutil
import subprocess
import tempfile
from collections.abc import Iterable
from pathlib import Path

from mtensor.errors import InputError
from mtensor.files import whole_file
from mtensor.suite.render.latex import escape

_PREAMBLE = r"""\documentclass{article}
\usepackage[a4paper,margin=16mm,bottom=22mm]{geometry}
\usepackage{amsmath,amssymb,booktabs,graphicx}
\pdfinfoomitdate=1 \pdftrailerid{} \pdfsuppressptexinfo=-1
\renewcommand{\topfraction}{1}\renewcommand{\textfraction}{0}
\extrafloats{500}
\begin{document}
"""


def compile_all(target: Path, tables: list[Path], captions: dict[Path, str]) -> None:
    """`captions` has the plain text for each figure, by its path without the ending."""
    if shutil.which("pdflatex") is None:
        print(f"pdflatex was not found, so {target.name} is not made; its parts are.")
    body = [table.read_text("utf-8") for table in tables]
    for figure, caption in captions.items():
        size = r"width=\textwidth,height=0.85\textheight,keepaspectratio"
        body.append(
            rf"\begin{{figure}}[htbp]\centering\includegraphics[{size}]{{{figure.name}.pdf}}"
            rf"\caption{{{escape(caption)}}}\end{{figure}}"
        )
    compile_section(target, "\n".join(body), (figure.with_suffix(".pdf") for figure in captions))


def compile_section(target: Path, body: str, figures: Iterable[Path]) -> None:
    """Does nothing without pdflatex."""
    if shutil.which("pdflatex") is None:
        return
    with tempfile.TemporaryDirectory() as folder:
        for figure in figures:
            shutil.copy(figure, folder)
        try:
            document = compile_text(body, Path(folder))
        except InputError as error:
            # A method's own LaTeX may need a package or a macro of its author's paper.
            print(f"{target.name} is not made, though the tables and figures are: {error}")
            return
        with whole_file(target) as file:
            file.write(document.read_bytes())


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
