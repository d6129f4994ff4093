"""From what a decoder host delivers, through the core, to annotations. Needs Python 3.11."""
