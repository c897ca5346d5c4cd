"""The pooled model, which gives every group an estimate however few its spans are. The model is ours.

It is the likelihood of method S3 (JJF 1139 draft, annex D) under a Weibull law, with a prior from the level above. So
it makes the draft's borrowing (5.2 and E.1) continuous. `fleet_fits` is the entry point.
"""
