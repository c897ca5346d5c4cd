"""Gathering a report's evidence, issuing the report, and verifying it."""
