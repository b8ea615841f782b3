"""Judge and draw the paper's convergence theorem from convergence.csv."""

from pathlib import Path
from typing import Any

import numpy as np
from pandas import DataFrame

from mtensor.suite.campaigns.paper.claims import Claim
from mtensor.suite.campaigns.paper.published import example_name
from mtensor.suite.render import markdown, names
from mtensor.suite.render.text import markup

CAPTION = markup(
    "The paper's theorem: the residual $f = g(z) - z$ and the error, relative to their start, "
    "under their bounds. The bounds take $c$ as the spectral radius, or as the 2-norm, of the "
    "derivative of $g$ at the solution."
)
_SETTING = ["example", "method", "depth"]
_TERMS = (
    r"Let $g$ be the step of the splitting, $x^*$ the solution, and $f(z) = g(z) - z$. For any "
    r"$\bar c \in (c, 1)$ and $\tau = (1 + c) / (1 - c)$, the theorem and its corollary state that",
    r"$$\|f(z_k)\| \le \tau \, \bar c^k \, \|f(z_0)\|, \qquad "
    r"\|z_k - x^*\| \le \tau^2 \, \bar c^k \, \|z_0 - x^*\|.$$",
    r"The proof takes $c$ from the spectral radius of $g'(x^*)$, but uses it as a bound in a norm. "
    r"So there are two readings: $c$ is the 2-norm of $g'(x^*)$, as the proof needs, or $c$ is its "
    r"spectral radius, which is smaller. The theorem *covers* a run if $\omega \le 1$, which makes "
    "the splitting weak regular, if that norm is below 1, and if the start lies in *the set* "
    r"$z > 0$, $0 < \mathcal{A} z^{l-1} \le b$.",
)
_METHOD = (
    r"We test both bounds in the 2-norm at $\bar c = c$, their sharpest form, until the error is "
    "at rounding level ([figure](../figures/convergence_bound.png)). Our starts in the set solve "
    "the system with $b$ lowered by up to 0.1 %: in all rows alike, at random, and mostly in one "
    "row. The observed rate is the mean factor a step, from the worst of these starts."
)


def _envelope(c: Any, power: int, it: Any) -> Any:
    with np.errstate(all="ignore"):
        return np.where(c < 1, ((1 + c) / (1 - c)) ** power * c**it, np.nan)


def _relative(points: DataFrame) -> DataFrame:
    points = points.astype({"it": float}).assign(run=(points.it == 0).cumsum())
    return points.assign(
        **{k: points[k] / points.groupby("run")[k].transform("first") for k in ("res", "error")}
    )


def runs(points: DataFrame) -> DataFrame:
    """Return each run's observed rate, and the largest share of its bounds that it uses."""
    points = _relative(points)
    for c in ("radius", "norm"):
        used = [
            points[k] / _envelope(points[c], p, points.it) for k, p in (("res", 1), ("error", 2))
        ]
        points[f"used_{c}"] = np.maximum(*used)
    ends = points.groupby("run").last()
    peaks = points.groupby("run")[["used_radius", "used_norm"]].max()
    return ends.assign(rate=ends.res ** (1 / ends.it), **peaks)


def judge(points: DataFrame) -> Claim:
    title = "The convergence theorem"
    if points.empty:
        return Claim(title)
    every = runs(points)
    near = every[every.start != "paper"]
    theirs = every[every.start == "paper"].set_index(_SETTING)
    covered = near[near.inside & (near.omega <= 1) & (near.norm < 1)]
    kept = int((covered.used_norm <= 1).sum())
    lines = []
    for setting, rows in near.groupby(_SETTING, sort=False):
        first = rows.iloc[0]
        paper = theirs.loc[setting]
        line = [*setting, f"{first.omega:g}", f"{first.radius:.3f}", f"{first.norm:.3f}"]
        line += [f"{rows.rate.max():.3f}", _word(rows.used_radius), _word(rows.used_norm)]
        lines.append([*line, "yes" if paper.inside else "no", _word(paper[["used_norm"]])])
    header = ["Example", "Method", "$m$", r"$\omega$", "Spectral radius", "2-norm", "Observed rate"]
    header += ["Bound with the radius", "Bound with the norm", "The paper's start is in the set"]
    fast = covered[covered.depth > 0]
    plain = covered[covered.depth == 0]
    gains = [np.log(rows.rate) / np.log(rows.radius) for rows in (fast, plain)]
    findings = (
        f"At $n = {points.n.iloc[0]}$ the theorem covers {len(covered)} runs. The verdict rests on "
        "the norm. The spectral radius gives tighter bounds that the proof does not support, and "
        f"{(covered.used_radius > 1).sum()} of the runs exceed them. The theorem says "
        f"nothing of {len(near) - len(covered)} further runs from near $x^*$, which have "
        r"$\omega > 1$ "
        f"or a norm of 1 or more, nor of the paper's own starts outside the set "
        f"({(~theirs.inside).sum()} of {len(theirs)} runs). "
        "Its rate is that of the plain splitting, "
        f"which gains {gains[1].min():.1f} to {gains[1].max():.1f} times the digits a step that "
        f"the spectral radius promises. With acceleration that is {gains[0].min():.1f} to "
        f"{gains[0].max():.1f} times, which the theorem does not explain."
    )
    verdict = "Holds" if kept == len(covered) else "Fails"
    if covered.empty:
        verdict = "Says nothing here"
    return Claim(
        title,
        verdict,
        f"{kept} of the {len(covered)} runs that meet its assumptions keep its bounds.",
        (*_TERMS, _METHOD, findings, markdown.table([*header, "From there, with the norm"], lines)),
    )


def _word(used: Any) -> str:
    if used.isna().any():
        return r"none: $c \ge 1$"
    return "holds" if used.max() <= 1 else f"**exceeded {used.max():.3g} x**"


def draw(points: DataFrame, path: Path) -> None:
    from mtensor.suite.render import style

    with style.figure(style.WIDTH, 6.6, path) as figure:
        if points.empty:
            figure.suptitle("None of the paper's examples was run")
            return
        points = _relative(points)
        shape = points.method.nunique(), points.example.nunique()
        grid = figure.subplots(*shape, sharey=True, squeeze=False)
        panels = points.groupby(["example", "method"], sort=False)
        for axes, ((example, method), rows) in zip(grid.T.flat, panels, strict=True):
            _panel(axes, rows[rows.depth == rows.depth.max()], example, method)
        for axes in grid[-1]:
            axes.set_xlabel("Iteration $k$")
        for axes in grid[:, 0]:
            axes.set_ylabel("Relative to the start")
        figure.legend(*grid[0, 0].get_legend_handles_labels(), loc="outside lower center", ncols=4)


def _panel(axes: Any, points: DataFrame, example: str, method: str) -> None:
    first = points.iloc[0]
    steps = np.arange(points.it.max() + 1)
    # In grey, the error differs from the residual by its shapes and by its thicker bounds.
    for column, power, name, colour, shapes, thickness in (
        ("res", 1, "Residual", "#0072B2", "o^", 0.8),
        ("error", 2, "Error", "#D55E00", "sv", 1.6),
    ):
        look = {"color": colour, "linewidth": 0.9, "markersize": 3.5, "markeredgewidth": 0.7}
        for start, words, marks in (
            ("random", "start in the set", {"marker": shapes[0]}),
            ("paper", "the paper's start", {"marker": shapes[1], "markerfacecolor": "none"}),
        ):
            run = points[points.start == start]
            axes.plot(
                run.it, run[column].clip(lower=1e-17), label=f"{name}, {words}", **look, **marks
            )
        for c, words, dash in (("radius", "spectral radius", "--"), ("norm", "2-norm", ":")):
            bound = _envelope(first[c], power, steps)
            label = f"Its bound, $c$ = {words}"
            axes.plot(steps, bound, dash, label=label, color=colour, linewidth=thickness)
    inside = "in" if points[points.start == "paper"].inside.all() else "outside"
    note = (
        rf"$\rho={first.radius:.3f}$, norm ${first.norm:.3f}$" + f"\npaper's start {inside} the set"
    )
    if first.omega > 1:
        note += f"\n$\\omega={first.omega:g}$: not covered"
    axes.annotate(note, (0.03, 0.03), xycoords="axes fraction", size=7)
    title = f"{example_name(example)}: {names.method(method).plain}, $m={first.depth}$"
    axes.set(yscale="log", ylim=(1e-17, 1e3), title=title)
    axes.locator_params("x", integer=True)
