"""Experiment files and price files, read and validated."""
