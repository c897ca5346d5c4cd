"""Users' files in, text rows and their interpretation out."""
