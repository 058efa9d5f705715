import csv

import pytest

from covertpcs import BadInput
from covertpcs.files import atomic_writer, write_csv, write_text


def test_a_failed_write_keeps_the_old_file_and_leaves_no_draft(tmp_path):
    path = tmp_path / "plan.json"
    write_text(path, "old")
    with pytest.raises(RuntimeError), atomic_writer(path) as file:
        file.write(b"half of the new")
        raise RuntimeError
    assert path.read_text() == "old"
    assert list(tmp_path.iterdir()) == [path]


def test_a_missing_directory_is_named(tmp_path):
    with pytest.raises(BadInput, match=r"nowhere.*No such file"):
        write_text(tmp_path / "nowhere" / "plan.json", "")


def test_text_in_a_table_is_no_formula_and_numbers_stay_numbers(tmp_path):
    write_csv(tmp_path / "t.csv", [{"name": "=1+1", "snr_db": -3}])
    with (tmp_path / "t.csv").open(newline="") as file:
        assert list(csv.reader(file)) == [["name", "snr_db"], ["'=1+1", "-3"]]
