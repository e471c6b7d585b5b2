"""The ways to get W and draws for a tester: planned, adaptive, from a log, from chains."""
