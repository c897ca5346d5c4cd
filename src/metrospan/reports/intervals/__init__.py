"""What an interval report shows."""
