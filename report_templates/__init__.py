"""Jinja2 templates, print CSS and message catalogues."""
