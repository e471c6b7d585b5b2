"""What every job does. ``job.py`` has the one function that says it all."""
