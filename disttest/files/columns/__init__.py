"""Cells to meaning: layout and headers, names, roles, rows, then weights and items; records runs them."""
