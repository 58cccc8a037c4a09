"""The background of one patient's EEG as intensive care describes it, without a model or automatic cleaning."""
