"""Gathering a report's evidence, and issuing the report."""
