"""The sources that need more than ``reductions`` has: a reference as a proposal, or a file to record in."""
