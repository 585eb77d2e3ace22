"""The Hébraud–Lequeux model."""
