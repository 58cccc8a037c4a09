"""Pages that open offline, with their figures as SVG and their tables as CSV."""
