"""Who and what: tables, BIDS datasets, folders, labels and duplicates."""
