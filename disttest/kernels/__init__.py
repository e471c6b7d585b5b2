"""Whether a step function keeps its weights. ``trial`` has the whole run, and docs/proofs/kernel.md the proof."""
