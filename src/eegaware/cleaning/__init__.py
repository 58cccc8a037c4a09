"""From an opened file to cleaned windows."""
