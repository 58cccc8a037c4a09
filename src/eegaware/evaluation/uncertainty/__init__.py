"""How far one prediction can be trusted: calibration, prediction sets, intervals and unfamiliar input."""
