"""A sampling campaign's report, and its sheet for the inspector."""
