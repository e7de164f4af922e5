"""How much there is of each, where it is, and what is left over."""
