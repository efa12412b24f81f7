"""A fleet's results as a PDF, a workbook or CSV. Users' text stays text in all of them."""

from prognostics.reports.content import Provenance, Report, UnitDetail
from prognostics.reports.tables import to_csv
from prognostics.reports.workbook import to_xlsx

__all__ = ["Provenance", "Report", "UnitDetail", "font_warnings", "to_csv", "to_pdf", "to_xlsx"]


# `pdf` loads Matplotlib and Typst, for which a table or a plan should not wait.
def to_pdf(report: Report) -> bytes:
    from prognostics.reports import pdf

    return pdf.to_pdf(report)


def font_warnings(report: Report) -> tuple[str, ...]:
    """Says so if the report has names that this computer has no font for."""
    from prognostics.reports import pdf

    return pdf.font_warnings(report)
