"""One file to signals: formats, channel names, positions, units and events."""
