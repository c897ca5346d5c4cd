"""What the text of a cell means: dates, numbers, limits, units and words."""
