"""A brute stack of a filter's input and output, and figures from its odd and even shots."""
