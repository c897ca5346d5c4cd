"""Seeded fleets whose true reliability is known."""
