"""The formats of amplifier makers and of archives: a module for each that needs more than a call to MNE."""
