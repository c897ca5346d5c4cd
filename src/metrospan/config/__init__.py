"""Settings: their definition, loading and the starter file."""
