"""Calling the user's own functions, and checking what they return."""
