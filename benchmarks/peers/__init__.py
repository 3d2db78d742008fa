"""Benchmarks of hfhr against other samplers; `run.py` is the entry point."""
