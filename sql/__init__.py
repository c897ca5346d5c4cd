"""One SELECT per table, checks that return offending rows, and the table catalogue."""
