"""From a sample sheet and its runs to curves, recoveries and concentrations."""
