"""Athermal quasistatic shear: its events, their sizes, and what rearranges in them."""
