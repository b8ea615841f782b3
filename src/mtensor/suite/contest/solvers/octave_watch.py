"""See which files a solver loads in Octave.

The profiler gives the names of the functions that ran. For that one call, stand-ins for the
functions that take a path also write it down.
"""

import os
import re
from collections.abc import Iterator
from pathlib import Path

FOLDER = "watch"
# The stand-ins write here, and so does `mtensor_serve.m` after the call.
LOG = "seen"
_TAKING_PATHS = ("load", "source", "fopen", "dlmread", "addpath", "cd", "chdir")
_STAND_IN = """function varargout = {name}(varargin)
log = builtin('fopen', [builtin('mfilename', 'fullpath') '-seen'], 'a');
command = 'builtin(''{name}''';
for argument = varargin
  if builtin('ischar', argument{{1}})
    builtin('fprintf', log, '%s\\t%s\\n', builtin('pwd'), argument{{1}});
    command = [command ', ''' builtin('strrep', argument{{1}}, '''', '''''') ''''];
  end
end
builtin('fclose', log);
if {sets_variables} && builtin('nargout') == 0
  builtin('evalin', 'caller', [command ');']);
elseif {gives_a_value} || builtin('nargout') > 0
  [varargout{{1:builtin('max', 1, builtin('nargout'))}}] = builtin('{name}', varargin{{:}});
else
  builtin('{name}', varargin{{:}});
end
end
"""


def stand_ins() -> dict[str, str]:
    """Return the text of each stand-in, by its file's name."""
    return {
        f"{name}.m": _STAND_IN.format(
            name=name,
            sets_variables=int(name in ("load", "source")),
            gives_a_value=int(name in ("fopen", "dlmread")),
        )
        for name in _TAKING_PATHS
    }


def files_seen(folder: Path, home: Path) -> set[Path]:
    """Return the files that the last watched call has used, and empty the logs in `folder`."""
    search_path, *functions = _taken(folder / LOG)
    folders = [home, *(home / name for name in search_path.split(os.pathsep) if name)]
    names = []
    written = set()
    for function in _TAKING_PATHS:
        path = None
        for line in _taken(folder / f"{function}-seen"):
            working_folder, _, argument = line.partition("\t")
            if function == "fopen" and path and argument.rstrip("bt+") in ("w", "a", "W", "A"):
                written.add(path)
            path = _normal(Path(working_folder), argument)
            if function in ("addpath", "cd", "chdir"):
                parts = argument.split(os.pathsep)
                folders += [_normal(Path(working_folder), part) for part in parts]
            names.append((path, argument))
    folders = [
        searched
        for searched in dict.fromkeys(folders)
        if not _is_octaves(searched) and _exists(searched)
    ]
    files = {file for searched in folders for file in _functions_in(searched, functions)}
    for path, argument in names:
        # `load` may add the ending, and also looks along the search path.
        places = [path, *(_normal(searched, argument) for searched in folders)]
        candidates = (Path(f"{place}{ending}") for place in places for ending in ("", ".mat"))
        loaded = next((file for file in candidates if _exists(file) and file.is_file()), None)
        if loaded is not None and loaded not in written:
            files.add(loaded)
    return {file for file in files if not file.is_relative_to(folder.parent)}


def _taken(log: Path) -> list[str]:
    lines = os.fsdecode(log.read_bytes()).splitlines() if log.exists() else []
    log.write_bytes(b"")
    return lines


def _normal(folder: Path, name: str) -> Path:
    return Path(os.path.normpath(folder / os.path.expanduser(name)))  # noqa: PTH111


def _exists(path: Path) -> bool:
    """Any text that a solver passes may stand here, also one that no file could be called."""
    return os.path.exists(path)  # noqa: PTH110


def _is_octaves(folder: Path) -> bool:
    return bool(re.search(r"/octave/(\d+\.\d+|site/|packages/|api-v)", folder.as_posix()))


def _functions_in(folder: Path, functions: list[str]) -> Iterator[Path]:
    """The profiler writes a method as @class/name, and a local function as file>name."""
    wanted = set()
    for function in functions:
        owner, _, method = function.partition(">")[0].partition("/")
        wanted.add((owner, method) if method else ("", owner.lstrip("@")))
        wanted.add(("", owner.lstrip("@").rpartition(".")[2]))
    if not folder.is_dir():
        return
    special = (*folder.glob("private/*"), *folder.glob("[+@]*/**/*"))
    for file in (*folder.iterdir(), *special):
        is_method = file.parent.name.startswith("@") and file.parent.name != f"@{file.stem}"
        name = (file.parent.name if is_method else "", file.stem)
        if file.suffix in (".m", ".oct", ".mex") and name in wanted:
            yield Path(os.path.normpath(file))
