"""GML and GraphML, whose vertices have ids of their own."""

import re
from array import array
from xml.parsers import expat

import numpy as np

from disttest.files.formats.content import reading
from disttest.files.formats.graphs.numbered import Edges, labels_if_distinct
from disttest.files.formats.kinds import GML_START
from disttest.files.formats.spelling import spell
from disttest.files.messages import Origin
from disttest.system.extras import require


def read_gml(text: str, origin: Origin) -> Edges:
    """Return every edge as it is listed, repeats included."""
    networkx = require("networkx", "graphs")
    # Unless a file says this, networkx refuses an edge that is listed twice.
    text = re.sub(GML_START, r"\g<0> multigraph 1 ", text, count=1)
    # networkx meets a malformed file with whatever exception the code at that place raises.
    with reading("GML file", origin, Exception):
        graph = networkx.parse_gml(text, label=None)
    codes = {vertex: code for code, vertex in enumerate(graph)}
    ends = np.array([codes[end] for edge in graph.edges() for end in edge], np.int64)
    ids = np.array(list(map(spell, graph)), dtype=object)
    labels = [spell(label) for _, label in graph.nodes(data="label")]
    return Edges(ends[0::2], ends[1::2], labels_if_distinct(labels, ids))


def read_graphml(text: str, origin: Origin) -> Edges:
    """Include the graphs nested in nodes. networkx drops those, and takes a kilobyte for each edge."""
    codes: dict[str, int] = {}
    parser, ends, nodes, above, graphs = expat.ParserCreate(), array("q"), [], [""], []

    def start(tag: str, attributes: dict[str, str]) -> None:
        if (above[-1], tag) == ("graph", "node"):
            nodes.append(codes.setdefault(attributes["id"], len(codes)))
        elif (above[-1], tag) == ("graph", "edge"):
            ends.extend([codes.setdefault(attributes[end], len(codes)) for end in ("source", "target")])
        elif (above[-1], tag) == ("graphml", "graph"):
            graphs.append(parser.CurrentLineNumber)
        elif tag == "hyperedge":
            raise origin.error("a hyperedge is not read; save plain edges", parser.CurrentLineNumber)
        above.append(tag)

    parser.StartElementHandler, parser.EndElementHandler = start, lambda tag: above.pop()
    with reading("GraphML file", origin, expat.ExpatError, KeyError):
        parser.Parse(text.lstrip(), True)
    if len(graphs) > 1:
        raise origin.error("a second graph starts here; save each graph in a file of its own", graphs[1])
    # The declared vertices come first, wherever the file has its edges.
    order = list(dict.fromkeys([*nodes, *codes.values()]))
    numbers = np.argsort(order)[np.frombuffer(ends, np.int64)]
    return Edges(numbers[0::2], numbers[1::2], np.array(list(codes), dtype=object)[order])
