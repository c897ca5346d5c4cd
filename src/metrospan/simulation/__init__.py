"""Simulated logs, readings and campaigns whose true reliability is known, for the demo, tests and benchmarks."""
