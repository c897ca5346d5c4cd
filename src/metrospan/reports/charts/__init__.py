"""The charts. Each is a function that draws on a `Plot`, which report_templates/plot.svg.jinja turns into SVG."""
