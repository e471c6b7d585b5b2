"""What the library needs of its surroundings: signals, file locks, a terminal and optional packages."""
