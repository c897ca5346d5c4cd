"""What an instrument's passport shows."""
