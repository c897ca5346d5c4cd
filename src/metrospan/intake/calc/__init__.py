"""The small tables and lists that `metrospan calc` takes."""
