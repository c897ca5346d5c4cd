"""`metrospan sampling`."""
