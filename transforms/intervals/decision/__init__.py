"""From the estimates to one recommended interval for each group. The rules are ours; docs/methods.md states them.

`figures` gathers what is known of each group and of its candidate `steps`, `rules` allows or bars each step, and
`recommendation` takes the longest that is allowed and says why. The other modules supply one kind of evidence each.
"""
