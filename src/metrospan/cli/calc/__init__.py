"""`metrospan calc`. The `*_commands` modules declare the options, and import the others late so that help is quick."""
