"""These are the options that a user may give a reader, and the error that readers raise."""

from dataclasses import dataclass, field

from mtensor.errors import InputError
from mtensor.validation import choice, integer

MAX_ORDER = 32
MAX_NESTING = 32
# How a plain table may be laid out.
TENSOR_LAYOUTS = ("coordinates", "matrix")
HYPERGRAPH_LAYOUTS = ("edges", "incidences", "graph", "hmetis", "node-by-edge", "edge-by-node")


class LineError(InputError):
    """One line of a text file has a fault."""

    def __init__(self, line: int, cause: str) -> None:
        super().__init__(f"line {line}: {cause}")
        self.line = line
        self.cause = cause


def check_nesting(depth: int) -> None:
    if depth > MAX_NESTING:
        raise InputError(f"its structs or cells are nested over {MAX_NESTING} deep")


@dataclass(frozen=True)
class Options:
    var: str | None = None
    order: int | None = None
    dim: int | None = None
    index_base: int | None = None
    layout: str | None = None
    # For hypergraphs: leave out larger edges; and keep each edge of several nodes once, unweighted.
    max_size: int | None = None
    simple: bool = False
    # A column's name, or its number from 1.
    edge_column: str | None = None
    node_column: str | None = None
    weight_column: str | None = None
    # Whether only an M-tensor would serve, which rules out some readings of a table.
    m_tensor: bool = False
    # Whether a dense tensor is left on disk for Dask's workers, even if it fits in memory.
    in_chunks: bool = False
    # The format and the variable that the tensor came from.
    source: dict[str, str] = field(default_factory=dict)
    # What the reader inferred and the user should hear of.
    notes: list[str] = field(default_factory=list)
    # What it passed over with no loss: comments, titles, headers, padding.
    skipped: list[str] = field(default_factory=list)

    @property
    def names_columns(self) -> bool:
        return bool(self.edge_column or self.node_column or self.weight_column)

    def __post_init__(self) -> None:
        for name in ("edge_column", "node_column", "weight_column"):
            if getattr(self, name) is not None:
                object.__setattr__(self, name, str(getattr(self, name)))
        for name, least in (("order", 2), ("dim", 1), ("max_size", 1)):
            if getattr(self, name) is not None:
                object.__setattr__(self, name, integer(getattr(self, name), name, least))
        if (self.order or 0) > MAX_ORDER:
            raise InputError(f"order must be at most {MAX_ORDER}, not {self.order}")
        if self.layout is not None:
            choice(self.layout, "layout", (*TENSOR_LAYOUTS, *HYPERGRAPH_LAYOUTS))
        if self.index_base not in (None, 0, 1):
            raise InputError(f"the index base must be 0 or 1, not {self.index_base!r}")
