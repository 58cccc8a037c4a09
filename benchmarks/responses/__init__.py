"""The error rates and the power of the tests of one patient, as docs/methods/responses.md gives them."""
