"""What a training finds out from its folds, beside the predictions. Each analysis is a module; see ``base``."""
