"""Life analysis: JJG 1024-91, and Efremov (2011), chapters 3 and 5."""
