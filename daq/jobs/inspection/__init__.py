"""What a file is taken for, told without processing it."""
