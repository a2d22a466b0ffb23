from pathlib import Path

import pytest

from estruin._support.files import check_writable, write_atomically
from estruin.errors import InputError


def contents(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir()}


def test_writes_text_and_bytes_into_a_new_folder(tmp_path):
    folder = tmp_path / "a" / "b"
    paths = write_atomically(folder, {"x.txt": "ξ", "y.bin": b"\0"})
    assert paths == [folder / "x.txt", folder / "y.bin"]
    assert contents(folder) == {"x.txt": "ξ".encode(), "y.bin": b"\0"}


@pytest.mark.parametrize(
    ("failure", "raised"),
    [(OSError(28, "No space left"), InputError), (KeyboardInterrupt(), KeyboardInterrupt)],
)
@pytest.mark.parametrize("earlier", [{}, {"a": b"old", "c": b"old"}])
def test_a_failure_half_way_leaves_the_folder_as_it_was(tmp_path, monkeypatch, failure, raised, earlier):
    folder = tmp_path / "out"
    if earlier:
        write_atomically(folder, earlier)
    replace = Path.replace

    def fail_on_c(self, target):
        if target.name == "c":
            raise failure
        return replace(self, target)

    monkeypatch.setattr(Path, "replace", fail_on_c)
    with pytest.raises(raised):
        write_atomically(folder, {"a": "new", "b": "new", "c": "new"})
    assert contents(folder) == earlier if earlier else not folder.exists()


def test_a_file_in_place_of_the_folder_is_refused(tmp_path):
    (tmp_path / "out").write_text("mine")
    with pytest.raises(InputError, match="is a file"):
        check_writable(tmp_path / "out" / "deeper")


def test_a_folder_in_place_of_a_file_is_refused(tmp_path):
    (tmp_path / "b").mkdir()
    with pytest.raises(InputError, match="is a folder"):
        write_atomically(tmp_path, {"a": "", "b": ""})
    assert not (tmp_path / "a").exists()
