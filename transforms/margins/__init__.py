"""Reliability margins and drift trends from measured errors, by Efremov (2011), chapters 4 and 5.

`analysis.analyse_readings` runs all of it. A set is the readings of one instrument, day, test point and stage. A series
is the sets of one instrument and test point, and a stretch is the part of a series between two adjustments.
"""
