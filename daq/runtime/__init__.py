"""What any long command needs: threads, signals, its log, and a word while it compiles."""
