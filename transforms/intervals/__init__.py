"""The interval methods of JJF 1139, and the step from their estimates to a recommendation.

`analysis.start_intervals` runs all of it. `methods` has the standard's methods, `fit` the curve fitting behind S2 and
S3, `pooled` the model that decides, `diagnostics` the checks, `decision` the rules, and `schedule` the due dates.

"Draft" is the 2021 consultation draft of JJF 1139. Functions take a batch of groups: arrays have one entry per group,
and span frames carry the group's position in a `group` column. NaN in an array means "no answer" and becomes NULL in a
table.
"""
