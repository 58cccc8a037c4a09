"""Plain mappings as typed settings, and which of their classes may be imported."""
