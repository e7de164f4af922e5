"""From components to named, indexed and quantified peaks."""
