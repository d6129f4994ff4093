"""Whole-process benchmarks: `python -m benchmarks [NAME ...]`."""
