"""The control charts for people: in words, as a table and as a document."""
