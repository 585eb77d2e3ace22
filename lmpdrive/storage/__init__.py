"""The run folder: its lock, its manifest, the stored data of its stages, and its size."""
