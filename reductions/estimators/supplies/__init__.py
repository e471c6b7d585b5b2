"""Where the engine gets its draws. ``kinds.py`` lists the supply for each kind of source."""
