"""Windows paths as people type them."""

import json
from pathlib import Path

import pytest
from hypothesis import given
from hypothesis import strategies as st

from photobench.errors import InputError
from photobench.formats.toml import check_format, parse_toml

FILE = Path("bench.toml")


@pytest.mark.parametrize("key", ["certificate", "file", "dcc", "logo", "template", "folder"])
@pytest.mark.parametrize(
    "path", [r"C:\new\table.csv", r"..\Users\O'Neill\a.toml", r"\\server\b\#1.toml", "D:\\frames\\"]
)
def test_a_path_stays_as_typed(key, path):
    assert parse_toml(f'{key} = "{path}"  # a "note"', FILE) == {key: path}


def test_a_list_of_paths_over_several_lines():
    text = r"""certificate = [
        "lab\new.toml",   # the "new" one, isn't it
        'lab\"odd".toml', "lab\\third.toml",
    ]
    description = "two\nlines"
    """
    assert parse_toml(text, FILE) == {
        "certificate": [r"lab\new.toml", r'lab\"odd".toml', r"lab\third.toml"],
        "description": "two\nlines",
    }


@given(st.lists(st.text("abnrtuU0 '#ü.[]", min_size=1, max_size=6), min_size=2, max_size=4))
def test_typed_and_escaped_paths_are_the_same(parts):
    path = "\\".join(parts)
    for spelt in (f'"{path}"', json.dumps(path, ensure_ascii=False)):
        found = parse_toml(f"a = {{ file = {spelt} }}\ncertificate = [{spelt}, {spelt}]", FILE)
        assert found == {"a": {"file": path}, "certificate": [path, path]}


@pytest.mark.parametrize(
    ("text", "cause"), [("format =\xa01", "no-break space"), ('format = "1"', "no quotes")]
)
def test_a_slip_that_is_hard_to_see_is_named(text, cause):
    with pytest.raises(InputError, match=cause):
        check_format(parse_toml(text, FILE), FILE, 1)


@pytest.mark.parametrize("part", ['"\\', "file=[#", 'file=["a",'])
def test_a_long_line_that_never_closes_is_refused(part):
    """A search that started anew at each quote would take hours here."""
    with pytest.raises(InputError):
        parse_toml(part * 400_000, FILE)
