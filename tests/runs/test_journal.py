import errno
import struct
from types import SimpleNamespace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from photobench.errors import InputError, RunError
from photobench.runs.journal import JournalWriter, read_journal

VALUES = st.recursive(
    st.none()
    | st.booleans()
    | st.integers(-(2**63), 2**63)
    | st.floats(allow_nan=False)
    | st.text(),
    lambda inner: (
        st.lists(inner, max_size=3) | st.dictionaries(st.text(max_size=4), inner, max_size=3)
    ),
    max_leaves=6,
)
EVENTS = st.lists(VALUES.map(lambda x: ("event", {"data": x})), min_size=1, max_size=5)
EXAMPLE = [("start", {"uid": "a"}), ("event", {"x": 1.5}), ("event", {"x": "λ"}), ("stop", {})]


def written(path, documents):
    """The file's content, and where each record ends."""
    path.unlink(missing_ok=True)
    writer, ends = JournalWriter(path, durable=False), []
    for document in documents:
        writer(*document)
        ends.append(path.stat().st_size)
    writer.close()
    return path.read_bytes(), ends


def test_arrays_come_back_bit_for_bit(tmp_path):
    array = np.array([[np.nan, -0.0], [np.inf, 5e-324]])
    written(tmp_path / "j", [("event", {"x": array})])
    back = read_journal(tmp_path / "j").documents[0][1]["x"]
    assert (back.tobytes(), back.shape) == (array.tobytes(), (2, 2))


@given(EVENTS, st.data())
def test_a_journal_torn_anywhere_gives_its_whole_records(tmp_path, documents, data):
    content, ends = written(path := tmp_path / "j", documents)
    assert read_journal(path).documents == documents
    cut = data.draw(st.integers(0, len(content)))
    path.write_bytes(content[:cut])
    journal = read_journal(path)
    assert journal.documents == documents[: sum(end <= cut for end in ends)]
    assert journal.damage is None


def test_every_flipped_bit_is_noticed_and_what_precedes_it_reads(tmp_path):
    content, ends = written(path := tmp_path / "j", EXAMPLE)
    head = content.index(b"\n") + 1
    for bit in range(8 * len(content)):
        damaged = bytearray(content)
        damaged[bit // 8] ^= 1 << bit % 8
        path.write_bytes(damaged)
        if bit // 8 < head:
            with pytest.raises(InputError, match=r"format|not a photobench journal"):
                read_journal(path)
            continue
        journal, intact = read_journal(path), sum(end <= bit // 8 for end in ends)
        assert f"record {intact + 1} was altered" in journal.damage
        assert journal.documents == EXAMPLE[:intact]


def test_records_cannot_be_dropped_swapped_or_added(tmp_path):
    content, (a, b, c, _) = written(path := tmp_path / "j", EXAMPLE)
    for altered, intact in (
        (content[:a] + content[b:], 1),
        (content[:a] + content[b:c] + content[a:b] + content[c:], 1),
        (content + b"x", 4),
    ):
        path.write_bytes(altered)
        assert read_journal(path).damage
        assert read_journal(path).documents == EXAMPLE[:intact]


def test_zeros_left_by_a_power_cut_are_no_damage(tmp_path):
    content, _ = written(path := tmp_path / "j", EXAMPLE[:2])
    path.write_bytes(content + bytes(4096))
    assert (read_journal(path).documents, read_journal(path).damage) == (EXAMPLE[:2], None)


@given(st.binary(max_size=200), st.integers(0, 2**32 - 1))
def test_arbitrary_bytes_give_no_document(tmp_path, noise, length):
    (tmp_path / "j").write_bytes(b"photobench journal 1\n" + struct.pack("<I", length) + noise)
    assert read_journal(tmp_path / "j").documents == []


def test_a_full_disk_is_named(tmp_path, monkeypatch):
    def full(_):
        raise OSError(errno.ENOSPC, "No space left on device")

    writer = JournalWriter(tmp_path / "j")
    monkeypatch.setattr("os.fsync", full)
    with pytest.raises(RunError, match="the disk is full"):
        writer(*EXAMPLE[0])


def test_a_journal_that_grows_is_read_as_far_as_it_went(tmp_path, monkeypatch):
    _, ends = written(tmp_path / "j", EXAMPLE)
    for size in range(ends[0], ends[1]):
        with monkeypatch.context() as patch:
            patch.setattr("os.fstat", lambda _, size=size: SimpleNamespace(st_size=size))
            journal = read_journal(tmp_path / "j")
        assert (journal.documents, journal.damage) == (EXAMPLE[:1], None)
