"""Whether a step function keeps its weights. ``trial`` has the run, and docs/proofs/kernel.md the proof."""
