"""The manual's new instrument and procedure, added to a copy of the package and to nothing else."""

import json
import shutil

import pytest

from tests.checks import start_command
from tests.laboratory import quick_run
from tests.manual import ROOT, blocks
from tests.quick import QUICK


@pytest.fixture
def extended(tmp_path):
    copy = tmp_path / "copy"
    for folder in ("photobench", "configs"):
        shutil.copytree(ROOT / folder, copy / folder)
    files = [x for x in blocks("extending", "python") if x.startswith("# photobench/")]
    for text in files:
        (copy / text.split()[1]).write_text(text, encoding="utf-8")
    for change in blocks("extending", "diff"):
        header, before, added = change.splitlines()
        path = copy / header.split()[1]
        text = path.read_text(encoding="utf-8")
        path.write_text(text.replace(before[1:], f"{before[1:]}\n{added[1:]}"), encoding="utf-8")
    assert len(files) == 4
    return copy


def test_a_new_procedure_runs_with_a_new_instrument(extended):
    def command(*arguments):
        with start_command(*arguments, "--json", cwd=extended) as process:
            out, errors = process.communicate()
        assert process.returncode == 0, errors
        return json.loads(out)

    bench = extended / "configs" / "benches" / "intensity.toml"
    text = bench.read_text(encoding="utf-8").replace("keithley-6485", "example-pa1")
    fault = '[[sim.faults]]\ninstrument = "photometer_meter"\nkind = "late-reply"\nafter = 9'
    bench.write_text(f"{text}\n{fault}", encoding="utf-8")
    document = command("run", "illuminance", "--sim", "--seed", 1, "--trials", 2000)

    # The same world's lamp stands 1002.12 mm from the aperture. Its stray light is not taken off.
    intensity = quick_run(procedure="intensity", parameters=QUICK["intensity"]).document["truth"]
    result = document["results"]["E_v"]
    assert result["value"] == pytest.approx(intensity["intensity"] / 1.00212**2, rel=0.01)
    largest = result["budget"][0]
    assert largest["source"] == "photometer.s_v"
    assert largest["contribution"] / result["value"] == pytest.approx(0.003 / 2)
    assert command("replay", document["run"])["results"] == document["results"]
    command("export", document["run"], "--format", "dcc", "--output", "illuminance.xml")
    assert "Illuminance" in (extended / "illuminance.xml").read_text(encoding="utf-8")
