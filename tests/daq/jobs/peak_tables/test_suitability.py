import pytest


def test_the_textbook_values(gcvuv):
    done = gcvuv("suitability a.csv --hold-up 8", a="name,t1_s,base_width_s|x,52.3,9.0")
    assert done.number("x", "plates1") == pytest.approx(540.3, abs=0.05)
    assert done.number("x", "retention_factor1") == 5.5375
    table = "name,t1_s,base_width1_s|b,385,17|a,370,16"
    done = gcvuv("suitability a.csv --hold-up 10 --length 30", a=table)
    assert done.number("b", "plates1") == pytest.approx(8206, abs=0.5)
    assert done.number("b", "plate_height1_mm") == pytest.approx(30_000 / 8206, rel=1e-4)
    assert done.number("b", "separation_factor1") == pytest.approx(1.0417, abs=5e-5)
    assert done.number("b", "resolution1") == pytest.approx(0.909, abs=5e-4)
    assert done.number("b", "purnell_resolution1") == pytest.approx(0.900, abs=5e-4)


def test_widths_at_half_and_a_tenth_of_the_height_in_both_dimensions(gcvuv):
    table = "name,t1 (min),t2_s,width1 (min),tenth_width2 (ms),asymmetry2|x,10,2,0.1,200,1"
    done = gcvuv("suitability a.csv", a=table)
    assert done.number("x", "plates1") == pytest.approx(5.545 * 100**2, rel=1e-4)
    assert done.number("x", "tailing_plates2") == pytest.approx(18.53 * 10**2, rel=1e-3)


def test_a_table_with_no_widths_is_refused(gcvuv):
    assert "no peak widths" in gcvuv("suitability a.csv", a="name,t1_s|x,5").err
