"""Reliability margins and drift, as plain functions."""
