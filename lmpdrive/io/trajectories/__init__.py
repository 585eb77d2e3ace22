"""Readers and writers of configurations: dumps, data files and what MDAnalysis reads."""
