"""Keeping a store sound: taking it over, finding damage, rebuilding it, and withdrawing files."""
