"""`report.html`: one file with no script, which opens offline and prints."""

from daq.views.report.document import REPORT, write_report

__all__ = ["REPORT", "write_report"]
