"""From the estimates to one recommended interval for each group. The rules are ours; docs/methods.md states them.

`recommendation` decides each group on its own spans, and the other modules support or revise that decision.
"""
