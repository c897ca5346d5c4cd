"""Finding the tables in a grid of cells: their headers, records and totals."""
