"""Formulas as MathML, which browsers set themselves, so that the site loads no script for them."""

from typing import Any

from docutils import nodes
from docutils.utils.math.latex2mathml import tex2mathml


def _visit(translator: Any, node: nodes.Element) -> None:
    """A command that docutils does not know fails the build."""
    is_block = isinstance(node, nodes.math_block)
    # docutils knows the dots only by their explicit name.
    formula = tex2mathml(node.astext().replace(r"\dots", r"\ldots"), as_block=is_block)
    translator.body.append(f'<div class="formula">{formula}</div>' if is_block else formula)
    raise nodes.SkipNode


def setup(app: Any) -> dict[str, bool]:
    app.add_html_math_renderer("mathml", (_visit, None), (_visit, None))
    return {"parallel_read_safe": True}
