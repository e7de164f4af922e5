"""How many compounds there are, beyond one for each maximum."""
