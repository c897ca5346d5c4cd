"""The methods A1 to A3 and S1 to S3 of JJF 1139. `estimates` applies them to a batch of groups.

docs/methods.md lists where they depart from the printed text.
"""
