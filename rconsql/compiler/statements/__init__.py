"""Whole statements that several commands share, and the parts that end a statement."""
