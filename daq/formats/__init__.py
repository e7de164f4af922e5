"""Files as laboratories save them: text, workbooks, libraries, peak tables and runs."""
