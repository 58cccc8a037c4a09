"""The description of a background, as a page of its own and as part of an assessment."""
