"""Ways to fit a law to rows of bits. Every constant here affects cost only, never a guarantee."""
