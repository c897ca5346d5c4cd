"""The version of the method: all that leads from the files and the settings to the codes and figures of the results.

Raise it with any change to those results. A test fails until you do; docs/architecture.md has the steps.
"""

METHOD_VERSION = 2
# The last release that computes by each earlier method. Their code is in git, not here.
EARLIER_METHODS: dict[int, str] = {1: "0.1.0"}
