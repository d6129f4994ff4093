"""Hold a capture so that any part of it can be shown at once. Nothing here knows of a screen."""
