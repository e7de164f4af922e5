"""What the instrument gives with no sample: baseline, bleed and streaks."""
