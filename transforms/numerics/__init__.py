"""General numerics that the methods share: derivatives, Newton's method, roots, binomial limits and sums.

These modules import nothing of Metrospan outside this package.
"""
