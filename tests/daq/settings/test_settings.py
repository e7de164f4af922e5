from pathlib import Path

import pytest

from daq.runtime.errors import UserError
from daq.runtime.paths import shipped_config
from daq.settings.instrument import load_instrument
from daq.settings.method import load_method, parse_method
from daq.settings.toml import FORMAT_VERSION
from processing.settings import AnalysisSettings, Filter
from tests.daq.rig import method_text, write_config

RAMPS = "ramps = [{ rate_c_min = 10, to_c = 100, hold_s = 30 }, { rate_c_min = 60, to_c = 70 }]"


def test_the_programme():
    programme = parse_method(method_text(60, RAMPS), Path("m.toml")).programme
    assert (programme.duration_s, programme.highest_c) == (480, 100)
    times_s = (-1, 0, 60, 240, 420, 449, 465, 480, 999)
    assert [programme.setpoint_c(t_s) for t_s in times_s] == [40, 40, 40, 70, 100, 100, 85, 70, 70]


def test_analysis_alone_is_enough_to_process_with():
    text = '[analysis]\nmin_match = 0.9\nfilters = [{ name = "a", low_nm = 170, high_nm = 200 }]'
    expected = AnalysisSettings(filters=(Filter("a", 170, 200),), min_match=0.9)
    assert parse_method(text, Path("m.toml")).analysis_settings() == expected


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_a_method_saved_by_notepad(tmp_path, encoding):
    text = "description = '40 °C'\nlibrary = '..\\spectra'" + method_text()
    (tmp_path / "m.toml").write_text(text, encoding, newline="\r\n")
    method = load_method(tmp_path / "m.toml")
    assert (method.description, method.text) == ("40 °C", text)
    assert method.library_path == tmp_path / "../spectra"


def test_a_guess_at_the_code_page_is_told_unless_only_a_comment_rests_on_it(tmp_path, caplog):
    path = tmp_path / "m.toml"
    path.write_text("# Метод\n" + method_text(), "cp1251")
    load_method(path)
    assert not caplog.messages
    path.write_text("description = '#1 Метод'\n" + method_text(), "cp1251")
    load_method(path)
    (warning,) = caplog.messages
    assert "code page 1251; if 'Метод' is wrong" in warning
    assert "save it as UTF-8" in warning


def test_a_method_pasted_with_no_break_spaces():
    assert parse_method(method_text().replace(" ", "\xa0"), Path("m.toml")).period_s == 2


@pytest.mark.parametrize(
    ("old", "new", "error"),
    [
        ("0.3", "1.5", "modulator: hot_jet_s (1.5) must be shorter than half of period_s (2)"),
        ("start_c", "strat_c", "oven.strat_c is not a setting. Did you mean start_c?"),
        ("[oven]", "[Oven]", "Oven is not a setting. Did you mean oven?"),
        ("period_s = 2", "", "modulator.period_s is missing"),
        ("period_s = 2", "period_s = '2'", "modulator.period_s ('2') should be a valid number"),
        ("period_s = 2", "period_s = nan", "should be a finite number"),
        ("0.3", "0,3", "(at line 11, column 14). Put text in straight quotes, and write decimals"),
        ("[oven]", 'library = "C:\\data"\n[oven]', "Write a Windows path in single quotes"),
        ("hold_s = 20", "ramps = [{ rate_c_min = 0, to_c = 9 }]", "oven.ramps.1.rate_c_min (0)"),
        ("hold_s = 20", "", "oven: the programme takes no time"),
        ("[oven]", "format_version = 2\n[oven]", "format_version is 2, and this release reads 1"),
        ("[oven]", "[suitability]\nmin_retention_factor1 = 2\n[oven]", "without hold_up1_s"),
        ("[oven]", "x = " + "[" * 5000, "nested too deeply"),
    ],
)
def test_a_mistake_in_a_method_is_named(old, new, error):
    with pytest.raises(UserError, match=r"^m\.toml: ") as refusal:
        parse_method(method_text().replace(old, new), Path("m.toml"))
    assert error in str(refusal.value)


@pytest.mark.parametrize(
    ("old", "new", "error"),
    [
        ('"sim"', '"a/#"', "name: use 1 to 40 letters"),
        ("hot_jet_max_c = 360", "", "limits.hot_jet_max_c is missing"),
        ('[oven]\ndriver = "simulated"', '[oven]\ndriver = "eurotherm-3200"', "oven.port: is req"),
        ('[detector]\ndriver = "simulated"', "", "detector is missing"),
        ("[limits]", "[broker]\npassword = 'Geheimnis'\n[limits]", "Did you mean password_file?"),
        ("[limits]", "[broker]\nurl = 'mqtt://a:Geheimnis@b'\n[limits]", "broker.url: a password"),
        ('"methods"', '"methods"\nbroker = "mqtt://a:Geheimnis@b"', "broker must be a table"),
    ],
)
def test_a_mistake_in_a_config_is_named_and_no_secret_is_repeated(tmp_path, old, new, error):
    path = write_config(tmp_path)
    path.write_text(path.read_text().replace(old, new))
    with pytest.raises(UserError, match=r"instrument\.toml: ") as refusal:
        load_instrument(path)
    assert error in str(refusal.value)
    assert "Geheimnis" not in str(refusal.value)


def test_the_template_shows_the_true_defaults(tmp_path):
    template = shipped_config() / "template.toml"
    text = template.read_text("utf-8")
    start, stop = text.index("[safety]"), text.index("[broker]")
    opened = text[start:stop].replace("\n# ", "\n").replace('default_method = "example"', "")
    (tmp_path / "all.toml").write_text(text[:start] + opened, "utf-8")
    given, default = load_instrument(tmp_path / "all.toml"), load_instrument(template)
    for table in ("safety", "run", "storage"):
        values = [getattr(each, table).model_dump(exclude={"data"}) for each in (given, default)]
        assert values[0] == values[1]
    assert given.storage.data == tmp_path / "data"


@pytest.mark.parametrize("version", range(1, FORMAT_VERSION + 1))
def test_a_config_of_every_format_version_opens(version):
    settings = load_instrument(Path(__file__).with_name(f"version-{version}") / "instrument.toml")
    assert (settings.name, settings.limits.oven_max_c) == ("gc1", 250)
    assert settings.devices["hot_jet"]["address"] == 3
