"""Whatever holds a table, as grids of text."""
