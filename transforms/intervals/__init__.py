"""Interval methods of JJF 1139 and the step from estimate to recommendation.

"Draft" is the 2021 consultation draft of JJF 1139. Every function takes a batch of groups: arrays have
one entry per group, and span frames carry the group's position in a `group` column. NaN in an array
means "no answer" and becomes NULL in a table.
"""
