"""How records show themselves in Jupyter."""


class Displayed:
    """Typeset display. The report package is imported only when a notebook asks, so the records stay below it."""

    def _repr_html_(self) -> str:
        from epiderive.report.notebook import as_html

        return as_html(self)

    def _repr_latex_(self) -> str:
        from epiderive.report.notebook import as_latex

        return as_latex(self)
