"""What many result folders say about the instrument, read from their summaries."""
