"""Invented logs whose truth is known, and what the commands find in them."""
