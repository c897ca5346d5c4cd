"""The methods of JJF 1139, each as the standard gives it."""
