"""General numerics that the methods share. Nothing here knows of instruments."""
