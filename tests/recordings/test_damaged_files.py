"""A few of the cases that tests/slow/test_file_fuzz.py has many of."""

import pytest

from damaged_captures import try_damage, write_originals


def test_each_is_read_or_refused_in_one_line(tmp_path, monkeypatch):
    pytest.importorskip("sigmf")
    monkeypatch.chdir(tmp_path)
    assert min(try_damage(write_originals(), range(20))) > 50
