"""Beretta and Tětek's algorithms, one to a file."""
