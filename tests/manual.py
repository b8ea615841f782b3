"""Runs the examples of a page in the current folder. As a script it needs only mtensor."""

import doctest
import re
import shlex
import sys
from pathlib import Path

from mtensor.cli import main


def examples(page):
    text = page.read_text(encoding="utf-8")
    return re.findall(r"```(pycon|console|python|yaml)\n(.*?)```", text, re.DOTALL)


def exit_code(arguments):
    try:
        main(arguments)
    except SystemExit as stop:
        return stop.code


def run_examples(page, with_workflow):
    """A block whose first line names a file is written to that file."""
    names = {}
    for language, code in examples(page):
        if language == "pycon":
            test = doctest.DocTestParser().get_doctest(code, names, page.name, None, 0)
            runner = doctest.DocTestRunner(optionflags=doctest.ELLIPSIS)
            assert not runner.run(test, clear_globs=False).failed
            names = test.globs
        elif named := re.match(r"# (\w+\.(py|yaml))\n", code):
            Path(named[1]).write_text(code, encoding="utf-8")
        for line in re.findall(r"^\$ mtensor (.*)", code, re.MULTILINE):
            if with_workflow or not line.startswith("reproduce"):
                assert exit_code(shlex.split(line, comments=True)) == 0, line


if __name__ == "__main__":
    for name in sys.argv[1:]:
        run_examples(Path(name), with_workflow=True)
