"""The calculations, as pure functions of frames and arrays. Nothing here reads a file, a clock or a database.

`intervals`, `margins`, `life` and `sampling` each hold one subject, and do not import each other. They share `numerics`
and the modules in this folder. docs/glossary.md explains the terms.
"""
