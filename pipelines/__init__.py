"""The Dagster assets, and the two ways to run them: `run.py` in this process, and `definitions.py` in a deployment."""
