"""Tables, logs of draws and graphs, read from files into sources.

`formats` turns bytes into a grid of cells, and `columns` turns the cells into items and weights. The four
readers, `table`, `draws`, `stream` and `graph`, make a source of those. All share `options` and `messages`.
"""

from disttest.files.draws import read_draws
from disttest.files.graph import read_graph
from disttest.files.stream import stream_draws
from disttest.files.table import read_table

__all__ = ["read_draws", "read_graph", "read_table", "stream_draws"]
