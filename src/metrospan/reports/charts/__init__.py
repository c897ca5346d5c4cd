"""The geometry of the charts. A template turns it into SVG."""
