"""The machinery of features: the cache, fitting per fold, tables of values and exports."""
