"""The formats that hold nothing but a graph."""

from disttest.files.formats.graphs.labelled import read_gml, read_graphml
from disttest.files.formats.graphs.market import read_matrix_market
from disttest.files.formats.graphs.numbered import Edges, read_dimacs, read_metis, read_pajek
from disttest.files.formats.kinds import graph_format
from disttest.files.messages import Origin
from disttest.files.options import Format, Request

__all__ = ["Edges", "read_edges"]

_READERS = {"Matrix Market": read_matrix_market, "DIMACS": read_dimacs, "Pajek": read_pajek}
_READERS |= {"GML": read_gml, "GraphML": read_graphml}


def read_edges(text: str, form: Format, request: Request, origin: Origin) -> Edges | None:
    """Read a text in one of these formats, or return None if it is in none."""
    name = graph_format(text)
    if name is None:
        # METIS has no signature, so any word on columns or the header says that this is a list of edges.
        return read_metis(text, origin) if form.header is None and not request.names() else None
    if request.names():
        raise origin.error(f"columns= (--item) and where= (--where) do not apply to a {name} file")
    return _READERS[name](text, origin)
