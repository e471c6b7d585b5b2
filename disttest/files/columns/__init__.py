"""Cells to meaning, in the order in which `records` runs the steps.

`layout` and `headers` find the table, and `names` and `roles` its columns. `rows` drops what is not data, and
`weights` and `items` read the rest. `warnings` points out what may be misread. `bulk` is a short cut.
"""
