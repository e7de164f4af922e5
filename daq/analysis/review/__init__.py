"""A chemist's review of a result folder: corrections on the record, and their approval."""
