"""Force an error on Ŵ, and search for where each tester breaks."""
