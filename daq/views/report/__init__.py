"""`report.html`: one file with no script, which opens offline and prints."""

from daq.views.report.document import REPORT, SHEET_REPORT, write_report

__all__ = ["REPORT", "SHEET_REPORT", "write_report"]
