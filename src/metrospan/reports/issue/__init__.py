"""Gathering a report's evidence from the store, and putting the rendered report into the workspace."""
