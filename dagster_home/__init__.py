"""Configuration of the Dagster instance."""
