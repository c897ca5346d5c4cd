"""Measured errors: reliability margins and drift, by Efremov (2011), chapters 4 and 5."""
