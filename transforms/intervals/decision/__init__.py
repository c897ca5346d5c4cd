"""From the estimates to one recommended interval for each group. The rules are ours; docs/methods.md states them.

`steps` lists each group's candidate intervals with their figures, `rules` allows or bars each, and `recommendation`
takes the longest that is allowed and says why. The other modules supply one kind of evidence each.
"""
