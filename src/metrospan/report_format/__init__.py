"""The layout of an issued PDF, and a reader for each released format.

Nothing here may depend on today's settings, templates or statistics: it has to read a report in ten years as it
does now. docs/report-format.md describes the formats.
"""
