from contextlib import closing

import h5py
import numpy as np
import pytest

from daq.runtime.errors import UserError
from daq.storage.run.reader import RecordedRun
from daq.storage.run.writer import RunWriter, chunk_rows
from tests.daq.storage.run.runs import LIBRARY, header, spectra, spoil, write_run

pytestmark = pytest.mark.slow


@pytest.fixture
def path(tmp_path):
    return write_run(tmp_path / "run.h5")


def test_plain_h5py_finds_what_the_contract_names(path):
    with h5py.File(path) as file:
        assert (file.attrs["format_version"], file.attrs["outcome"]) == (1, "completed")
        for name in ("time_s", "frame", "counts"):
            np.testing.assert_array_equal(file[name], getattr(spectra(), name))
        np.testing.assert_array_equal(file["wavelength_nm"], header().wavelength_nm)
        assert file["method"][0].decode() == header().method.text


def test_it_gives_back_all_that_a_replay_needs(path):
    with RecordedRun(path) as run:
        absorbance = np.concatenate([block for _, block in run.blocks()])
        assert (run.spectra, run.damage, run.results()) == (1205, [], None)
        assert (run.acquisition.period_s, run.header.method.name) == (2, "short")
        for found, written in zip(run.header.library.entries, LIBRARY.entries, strict=True):
            np.testing.assert_equal(vars(found), vars(written))
    np.testing.assert_array_equal(absorbance, header().photometer.absorbance(spectra().counts))


@pytest.mark.parametrize("name", ["counts", "time_s", "frame"])
def test_damage_is_found_and_named_and_the_rest_is_read(path, name):
    for chunk in (49, 50, 120):
        spoil(path, name, chunk)
    with RecordedRun(path) as run:
        counts = np.concatenate([block.counts for block in run.raw_blocks()])
        assert [line.rpartition(": ")[2] for line in run.damage] == [
            "spectra 490 to 509 (24.48 s to 25.52 s)",
            "spectra 1200 to 1204 (59.98 s to the end)",
        ]
    np.testing.assert_array_equal(counts, np.delete(spectra().counts[:1200], np.s_[490:510], 0))


def test_damaged_events_cost_only_their_own_lines(path):
    spoil(path, "events", 1)
    with RecordedRun(path) as run:
        lines = [event["line"] for event in run.journal("events")]
        assert "stored events" in run.damage[0]
    assert (lines[0], lines[-1]) == (0, 499)
    assert 350 < len(lines) < 500


@pytest.mark.parametrize("name", ["dark", "method", "library/values"])
def test_without_a_sound_header_there_is_no_result(path, name):
    spoil(path, name)
    with pytest.raises(UserError, match=f"run.h5: damaged .the checksum of /{name} is wrong"):
        RecordedRun(path)


def test_a_file_that_is_cut_off_is_read_as_far_as_it_goes(path):
    path.write_bytes(path.read_bytes()[: path.stat().st_size // 2])
    with RecordedRun(path) as run:
        counts = np.concatenate([block.counts for block in run.raw_blocks()])
        assert f"spectra {len(counts)} to 1204" in run.damage[0]
    assert len(counts) > 200
    np.testing.assert_array_equal(counts, spectra().counts[: len(counts)])


@pytest.mark.parametrize("closed", [True, False])
def test_no_flipped_bit_is_read_as_other_spectra(path, closed):
    if not closed:
        with closing(RunWriter(path.with_name("open.h5"), header(), np.uint16)) as writer:
            writer.append(spectra())
            path.write_bytes(writer.path.read_bytes())
    sound, chance = path.read_bytes(), np.random.default_rng(5)
    for place in chance.integers(0, len(sound), 60):
        path.write_bytes(sound[:place] + bytes([sound[place] ^ 16]) + sound[place + 1 :])
        try:
            run = RecordedRun(path)
        except UserError:
            continue
        with run:
            blocks = list(run.raw_blocks())
        assert sum(map(len, blocks)) == 1205 or run.damage
        for block in blocks:
            np.testing.assert_array_equal(block.counts, spectra().counts[block.frame - 77])


def test_a_newer_format_is_refused_by_name(path):
    with h5py.File(path, "r+") as file:
        file.attrs["format_version"] = 2
    with pytest.raises(UserError, match=r"run.h5: format_version is 2, .* Install a newer"):
        RecordedRun(path)


def test_other_files_are_refused_in_one_line(path):
    with h5py.File(path, "r+") as file:
        for name in ("time_s", "frame", "counts"):
            file[name].resize(10**12, axis=0)
    with pytest.raises(UserError, match="it claims"):
        RecordedRun(path)
    for content in (path.read_bytes()[:30], path.read_bytes()[:60], b"", b"time,signal\n"):
        path.write_bytes(content)
        with pytest.raises(UserError, match=r"run\.h5: (not a run file, or )?damaged"):
            RecordedRun(path)
    h5py.File(path, "w").close()
    with pytest.raises(UserError, match="not a recorded run"):
        RecordedRun(path)


def test_a_run_file_is_never_overwritten(path):
    before = path.read_bytes()
    with pytest.raises(FileExistsError), closing(RunWriter(path, header(), np.uint16)):
        pass
    assert path.read_bytes() == before


@pytest.mark.parametrize("rate_hz", [0.2, 1, 3, 100, 10_000])
def test_no_spectrum_waits_more_than_half_a_second_for_its_chunk(rate_hz):
    assert 0 <= (chunk_rows(rate_hz) - 1) / rate_hz < 0.5
