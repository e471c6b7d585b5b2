"""Delimited text: decoding, then separators, splitting, and delimited, which makes the grid."""
