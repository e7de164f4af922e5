"""From clean spectra to components, each a spectrum times an elution profile."""
