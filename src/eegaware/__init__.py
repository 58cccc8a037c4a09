"""Learn states of consciousness from EEG."""
