"""Charts and heads: plain tables or arrays in, a figure out."""
