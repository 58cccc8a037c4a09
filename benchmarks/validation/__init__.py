"""The experiments behind docs/validation.md, one module for each part of the page."""
