"""Sentences and figures in the reader's language."""
