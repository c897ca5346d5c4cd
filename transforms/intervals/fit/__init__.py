"""Fitting families of reliability curves to spans, and reading intervals from the fits, for methods S2 and S3.

R(t) is the share still in tolerance at age t. In this code, "hazard" is the cumulative hazard, -ln R.
"""
