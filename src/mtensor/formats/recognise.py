"""Tell a file's format from its content, whatever its name."""

import re
import zipfile
from pathlib import Path

from mtensor.errors import InputError
from mtensor.formats import zarr_store
from mtensor.formats.lines import open_bytes, open_decoded

NPY = "NumPy array"
NPZ = "NumPy archive"
MAT = "MAT file"
MAT_73 = "MAT file v7.3"
OCTAVE = "Octave text"
OCTAVE_HDF5 = "Octave HDF5"
MARKET = "Matrix Market"
JSON = "JSON"
TEXT = "text"
ZARR = "Zarr store"

_SHEET = "a spreadsheet; save the sheet as CSV"
_UNREAD = {
    b"Octave-1-": "in Octave's binary format; in Octave, load it and write it with save -v7",
    b"\xd0\xcf\x11\xe0": _SHEET,
    b"PAR1": "a Parquet table; export it with pandas' to_csv",
    b"ARROW1": "an Arrow table; export it with pandas' to_csv",
    b"SQLite format": "an SQLite database; export the table as CSV",
    b"CDF\x01": "a netCDF file; export the variable with numpy.save",
    b"CDF\x02": "a netCDF file; export the variable with numpy.save",
    b"%PDF-": "a PDF document; export the numbers as CSV",
    **dict.fromkeys((b"RDX2", b"RDX3", b"X\n\0\0\0"), "an R data file; export it with write.csv"),
    **{
        bytes([0x80, protocol]): "a Python pickle, which is never loaded; write it with numpy.save"
        for protocol in (2, 3, 4, 5)
    },
    **dict.fromkeys(
        (b"BZh91AY", b"\xfd7zXZ", b"7z\xbc\xaf", b"\x28\xb5\x2f\xfd"),
        "compressed, and not by gzip; unpack it first",
    ),
}
_HDF5 = b"\x89HDF\r\n\x1a\n"


def _exported(kind: str, package: str = "networkx") -> str:
    return f"pass {package}.read_{kind}(file) to centrality, or save that with write_edgelist"


_UNREAD_TEXT = {
    r"<.{0,2000}?graphml": f"GraphML; {_exported('graphml')}",
    r"<.{0,2000}?gexf": f"GEXF; {_exported('gexf')}",
    r"<(\?xml|!doctype|html|table)": "XML or HTML; export the table as CSV",
    r"((Creator|Version) [^\n]*\n\s*)*graph\s*\[": f"GML; {_exported('gml')}",
    r"\*(vertices|network)\b": f"a Pajek network; {_exported('pajek')}",
    r"(strict\s+)?(di)?graph\s*(\S+\s*)?\{": f"DOT; {_exported('dot', 'networkx.nx_pydot')}",
    r"LEDA\.GRAPH": f"a LEDA graph; {_exported('leda')}",
    r">>(graph|sparse)6<<": f"graph6; {_exported('graph6')}",
    r"dl[\s,]+n\s*=": "UCINET's DL; export the edges as CSV, under the header source,target",
    r"nodedef>": "GDF; export the edges from Gephi as CSV",
    r"(c\b[^\n]*\n)*p (edge|col|sp) \d+ \d+": "DIMACS; keep just the two nodes of each edge",
}


def recognise(path: Path) -> str:
    """Return one of the formats above. A kind of file that is not read is refused by name."""
    if path.is_dir():
        if not zarr_store.is_store(path):
            raise InputError("it is a folder, and not a Zarr store")
        return ZARR
    if not path.is_file():
        raise InputError("no such file")
    if path.name in (*zarr_store.METADATA, ".zattrs", ".zmetadata"):
        raise InputError(f"it is a part of a Zarr store; give the store's folder, {path.parent}")
    if not path.stat().st_size:
        raise InputError("the file is empty")
    with path.open("rb") as file:
        zipped = file.read(2) == b"\x1f\x8b"
    with open_bytes(path) as file:
        start = file.read(2056)
    for magic, what in _UNREAD.items():
        if start.startswith(magic):
            raise InputError(f"it is {what}")
    if start[257:262] == b"ustar":
        raise InputError("it is a tar archive; unpack it first")
    binary = {
        NPY: start.startswith(b"\x93NUMPY"),
        NPZ: start[:4] in (b"PK\x03\x04", b"PK\x05\x06"),
        MAT_73: _HDF5 in (start[:8], start[512:520], start[1024:1032], start[2048:]),
        MAT: start[124:128] in (b"\0\1IM", b"\1\0MI") or _is_version_4(start),
    }
    kind = next((name for name, is_it in binary.items() if is_it), None)
    if kind and zipped:
        raise InputError(f"it is a gzipped {kind}; unpack it first, with gunzip")
    if kind == NPZ:
        _refuse_other_archives(path)
    if kind == MAT_73:
        return _hdf5_kind(path, start)
    return kind or _text_kind(path)


def _is_version_4(start: bytes) -> bool:
    """Say whether it begins as MAT v4 does: a type code, two sizes, a flag, and a name."""
    for order in ("little", "big"):
        code, _, _, flag, length = (
            int.from_bytes(start[k : k + 4], order) for k in range(0, 20, 4)
        )
        if code < 2000 and flag < 2 and re.fullmatch(rb"\w{1,63}\0", start[20 : 20 + length]):
            return True
    return False


def _refuse_other_archives(path: Path) -> None:
    with zipfile.ZipFile(path) as archive:
        names = archive.namelist()
    if any(name.startswith("xl/") or name == "content.xml" for name in names):
        raise InputError(f"it is {_SHEET}")
    if any(name.endswith("data.pkl") for name in names):
        raise InputError("it is a PyTorch file; write the tensor with numpy.save")
    if names and not any(name.endswith(".npy") for name in names):
        raise InputError("it is a zip archive without NumPy arrays; unpack it first")


def _hdf5_kind(path: Path, start: bytes) -> str:
    import h5py

    with h5py.File(path, "r") as file:
        nodes = [file[k] for k in file if isinstance(file.get(k, getlink=True), h5py.HardLink)]
        if any("OCTAVE_NEW_FORMAT" in node.attrs for node in nodes):
            return OCTAVE_HDF5
        if any(isinstance(node, h5py.Group) and {"type", "value"} == set(node) for node in nodes):
            return OCTAVE_HDF5
        marked = start.startswith(b"MATLAB") or any("MATLAB_class" in n.attrs for n in nodes)
    if marked or path.suffix.lower() == ".mat":
        return MAT_73
    raise InputError(
        "it is an HDF5 file from neither MATLAB nor Octave, so the order of its axes is not known; "
        "pass the h5py dataset to solve, or write the array with numpy.save"
    )


def _text_kind(path: Path) -> str:
    with open_decoded(path) as stream:
        head = stream.read(1 << 16).lstrip("\ufeff \t\n")
    # The banner may come late, but not after the numbers have begun.
    if re.match(r"([^\d\n].*\n|\n){0,200}?(.{0,20}%%|[ \t]*%)[ \t]*MatrixMarket\b", head, re.I):
        return MARKET
    if re.match(r"([#%].*\n|[ \t]*\n)*?[#%] name: .*\n\s*[#%] type: ", head):
        return OCTAVE
    if re.match(r"\{\s*[\"}]|\[\s*[\[{]", head) or '"incidences"' in head:
        return JSON
    if re.match(r"#.*\n# GMT .*\n#", head):
        raise InputError(f"it is networkx's adjacency list; {_exported('adjlist')}")
    bare = re.sub(r"\A([#%].*\n\s*)+", "", head)
    for pattern, what in _UNREAD_TEXT.items():
        if re.match(pattern, bare, re.I | re.S):
            raise InputError(f"it is {what}")
    return TEXT
