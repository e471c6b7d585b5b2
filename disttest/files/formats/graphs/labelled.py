"""GML and GraphML, through networkx."""

import re
import warnings

import numpy as np

from disttest.extras import require
from disttest.files.formats.content import reading
from disttest.files.formats.graphs.numbered import Edges, labels_if_distinct
from disttest.files.formats.spelling import spell
from disttest.files.messages import Origin


def read_labelled(text: str, name: str, origin: Origin) -> Edges:
    """Return every edge as it is listed, repeats included. `name` is that of the format."""
    networkx = require("networkx", "graphs")
    # networkx meets a malformed file with whatever exception the code at that place raises.
    with reading(f"{name} file", origin, Exception), warnings.catch_warnings():
        warnings.simplefilter("ignore")  # They concern attributes, which are not used.
        if name == "GML":
            # Unless a file says this, networkx refuses an edge that is listed twice.
            text = re.sub(r"(?m)^(\s*graph\s*\[)", r"\1 multigraph 1 ", text, count=1)
            graph = networkx.parse_gml(text, label=None)
        else:
            graph = networkx.parse_graphml(text.lstrip(), force_multigraph=True)
    codes = {vertex: code for code, vertex in enumerate(graph)}
    ends = np.array([codes[end] for edge in graph.edges() for end in edge], np.int64)
    ids = np.array(list(map(spell, graph)), dtype=object)
    labels = [spell(label) for _, label in graph.nodes(data="label")] if name == "GML" else []
    return Edges(ends[0::2], ends[1::2], labels_if_distinct(labels, ids))
