import shutil
import sys

import pytest

from photobench.catalog import INDEX, close_catalogs, open_catalog
from photobench.errors import InputError
from photobench.runner import resume
from tests.laboratory import quick_run, stopped_after


@pytest.fixture(autouse=True)
def closed():
    yield
    close_catalogs()


def test_the_index_follows_the_journals(store, example, tmp_path):
    first = quick_run()
    db = open_catalog(store)
    table = db[first.stored.uid].table()
    assert list(table["monochromator"]) == list(first.run.stream()["monochromator"])
    series = db[first.stored.uid].table("photometer_lit")["photometer_meter"]
    assert [list(x) for x in series] == first.run.stream("photometer_lit")[
        "photometer_meter"
    ].tolist()

    other = example("responsivity", {'"PH-1"': '"PH-2"'})
    second = quick_run(other, attendance=stopped_after(2)).stored
    assert len(open_catalog(store)[second.uid].table()) == 2
    resume(second.uid, report=False)
    shutil.rmtree(first.stored.folder)
    db = open_catalog(store)
    assert len(db[second.uid].table()) == len(table)

    def found(**query):
        return [header.start["uid"] for header in db(**query)]

    assert found(procedure="responsivity") == found(artefact="PH-2") == [second.uid]
    assert found(since="2020-01-01") == [second.uid]
    assert found(procedure="burn-in") == found(artefact="PH-1") == found(until="2020-01-01") == []

    shutil.rmtree(store / INDEX)
    assert len(open_catalog(store)[second.uid].table()) == len(table)


def test_without_the_extra_the_message_says_what_to_install(store, monkeypatch):
    monkeypatch.setitem(sys.modules, "databroker", None)
    with pytest.raises(InputError, match=r"pip install 'photobench\[catalog\]'"):
        open_catalog(store)
