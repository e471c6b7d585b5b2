"""Draws against n and ε for whole testers, from plain samples up to exact probabilities."""
