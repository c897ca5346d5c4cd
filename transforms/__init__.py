"""Pure numerics on frames and arrays. Nothing here reads a file, a clock or a database."""
