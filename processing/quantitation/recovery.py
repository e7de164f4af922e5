"""How much of an analyte survives the preparation of the sample."""


def extraction_recovery_pct(distribution_ratio: float, aqueous_per_organic: float) -> float:
    """Of one liquid–liquid extraction, from D and the ratio of the two volumes."""
    if distribution_ratio <= 0 or aqueous_per_organic <= 0:
        raise ValueError("the distribution ratio and the ratio of volumes must be above 0")
    return 100 * distribution_ratio / (distribution_ratio + aqueous_per_organic)
