"""A sampling campaign's folder and its tables."""
