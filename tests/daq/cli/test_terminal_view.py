"""What `gcvuv watch` prints."""

from daq.cli.terminal_view import showing
from daq.storage.result.rows import peak_row
from daq.views.wording import FLAGS
from processing.peak import Peak

END = {"run": "r", "outcome": "completed", "file": "r.h5", "results": None}


def message(id_, name, *flags, candidates=()):
    peak = Peak(id_, name, t1_s=10.0 * id_, flags=flags, candidates=candidates)
    return "peak", peak_row(peak) | {"run": "r", "final": "provisional" not in flags}


def printed(capsys, *messages):
    with showing() as show:
        for topic, body in messages:
            show(topic, body)
    return [" ".join(line.split()) for line in capsys.readouterr().out.splitlines()]


def test_provisional_names_have_a_star_which_is_explained_once(capsys):
    names = ("", "toluene", "n-C13")
    live = [message(id_, name, "provisional") for id_, name in enumerate(names, 1)]
    assert printed(capsys, *live, message(3, "1-decanol")) == [
        "10.0 s (unnamed)",
        f"* provisional: {FLAGS['provisional']}",
        *("20.0 s toluene*", "30.0 s n-C13*", "30.0 s 1-decanol"),
    ]


def test_the_last_table_says_which_isomer_may_be_hidden(capsys):
    final = message(1, "m-xylene", "may-hide-isomer", candidates=("m-xylene", "p-xylene"))
    lines = printed(capsys, message(1, "m-xylene", "provisional"), final, ("run", END))
    assert lines[3:5] == [
        "m-xylene 10.0 may-hide-isomer (p-xylene)",
        f"may-hide-isomer: {FLAGS['may-hide-isomer']}",
    ]


def test_a_terminal_shows_minutes_as_the_page_does(capsys, monkeypatch):
    monkeypatch.setenv("FORCE_COLOR", "1")
    text = "\n".join(printed(capsys, message(9, "toluene"), ("run", END)))
    assert "t1 (min)" in text
    assert "toluene 1.50" in text


def test_a_table_of_the_peaks_so_far_adds_what_was_missed(capsys):
    def table(*peaks):
        rows = [[body[key] for key in peaks[0][1]] for _, body in peaks]
        return "peak-table", {"run": "r", "columns": list(peaks[0][1]), "rows": rows}

    first, second, third = (message(id_, name) for id_, name in enumerate("abc", 1))
    lines = printed(capsys, table(second, first), third, table(second, third), ("run", END))
    assert lines[:3] == ["10.0 s a", "20.0 s b", "30.0 s c"]
    assert lines[4:7] == ["b 20.0", "c 30.0", "Run r: completed"]
