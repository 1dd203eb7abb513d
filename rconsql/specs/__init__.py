"""Specification files. `reading` turns them into rules, and `formats` lists and writes them."""
