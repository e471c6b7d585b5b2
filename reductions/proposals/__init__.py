"""Known distributions to bridge to: the user's own model, or one fitted to draws."""
