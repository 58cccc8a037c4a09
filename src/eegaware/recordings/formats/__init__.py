"""One reader for each family of files. Each gives the file's ``Contents`` and judges nothing."""
