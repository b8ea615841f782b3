"""The directive `command-list`: an entry for each command, with the text of its --help."""

import textwrap
from typing import Any

from sphinx import addnodes
from sphinx.util.docutils import SphinxDirective
from typer.main import get_command
from typer.testing import CliRunner

from mtensor.cli import app as commands


class CommandList(SphinxDirective):
    def run(self) -> list[Any]:
        lines = []
        for name in get_command(commands).commands:
            text = CliRunner().invoke(commands, [name, "--help"], prog_name="mtensor").output
            lines += [f".. cli:: mtensor {name}", "", "   .. code-block:: text", ""]
            lines.append(textwrap.indent(text, " " * 6))
        return self.parse_text_to_nodes("\n".join(lines))


def _signature(environment: Any, name: str, node: Any) -> str:
    node += addnodes.desc_name(name, name)
    return name


def setup(app: Any) -> dict[str, bool]:
    app.add_object_type("cli", "cli", parse_node=_signature, objname="command")
    app.add_directive("command-list", CommandList)
    return {"parallel_read_safe": True}
