"""Tests of the two assumptions behind every guarantee: proportional draws, and independent ones."""
