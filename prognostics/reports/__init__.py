"""A fleet's results as a PDF, a workbook or CSV. Users' text stays text in all of them."""

from prognostics.reports.content import Provenance, Report, UnitDetail
from prognostics.reports.pdf import font_warnings, to_pdf
from prognostics.reports.tables import to_csv
from prognostics.reports.workbook import to_xlsx

__all__ = ["Provenance", "Report", "UnitDetail", "font_warnings", "to_csv", "to_pdf", "to_xlsx"]
