"""W from collisions: the items that are drawn more than once."""
