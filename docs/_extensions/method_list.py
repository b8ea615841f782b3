"""The directive `method-list`: an entry for each built-in method, from the methods themselves."""

import inspect
from typing import Any

from sphinx import addnodes
from sphinx.ext.napoleon import NumpyDocstring
from sphinx.util.docutils import SphinxDirective

from mtensor.core.protocol import parameters
from mtensor.methods import METHODS


class MethodList(SphinxDirective):
    def run(self) -> list[Any]:
        lines = []
        for name, method in METHODS.items():
            defaults = (f"``{key}={getattr(method(), key)!r}``" for key in parameters(method))
            text = NumpyDocstring(inspect.getdoc(method) or "", self.config).lines()
            body = [text[0], f"Parameters: {', '.join(defaults) or 'none'}.", *text[1:]]
            lines += [f".. built-in:: {name}", "", *(f"   {line}" for line in body), ""]
        return self.parse_text_to_nodes("\n".join(lines))


def _signature(environment: Any, name: str, node: Any) -> str:
    node += addnodes.desc_name(name, f'"{name}"')
    return name


def setup(app: Any) -> dict[str, bool]:
    app.add_object_type("built-in", "built-in", parse_node=_signature, objname="built-in method")
    app.add_directive("method-list", MethodList)
    return {"parallel_read_safe": True}
