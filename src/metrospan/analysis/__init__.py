"""Reads the store, runs `transforms` as cached tasks, and writes the results back."""
