"""The three verdicts on an issued report: intact, pages match results, and reproduced."""
