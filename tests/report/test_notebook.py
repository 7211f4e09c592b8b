from reference import analysis_of, model_of


def test_a_model_shows_its_equations():
    model = model_of("sirs_closed")
    assert r"\frac{dI}{dt} &= \beta S I - \nu I" in model._repr_latex_()
    assert model._repr_html_().count("<mfrac>") == 3
    assert model.title in model._repr_html_()


def test_an_analysis_shows_its_results_without_pointing_into_a_report():
    analysis = analysis_of("sirs_closed")
    html = analysis._repr_html_()
    assert "The basic reproduction number is" in html
    assert "locally asymptotically stable" in html
    assert "??" not in html
    assert r"\mathcal{R}_{0}" in analysis._repr_latex_()
