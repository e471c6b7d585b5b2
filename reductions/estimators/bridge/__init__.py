"""W by bridge sampling: a comparison of the draws with a known distribution q."""
