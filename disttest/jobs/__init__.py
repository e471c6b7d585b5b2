"""The public functions: each checks its arguments, builds a tester and hands it to ``run_job``."""
