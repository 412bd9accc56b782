"""The table of instrument drivers.

An entry names a module and a class that exist twice: in `photobench.devices` as the driver, and in
`photobench.sim.emulators` as its emulator.
"""

from importlib import import_module
from importlib.metadata import entry_points
from typing import Any

from photobench.errors import InputError, suggestion

MANUAL = "manual"
ENTRY_POINTS = "photobench.drivers"

DRIVERS = {
    "acton-spectrapro": "acton_spectrapro:ActonSpectraPro",
    "cornerstone-260": "cornerstone_260:Cornerstone260",
    "genicam": "genicam:GenICamCamera",
    "image-files": "image_files:ImageFiles",
    "jeti-specbos": "jeti_specbos:JetiSpecbos",
    "julabo": "julabo:Julabo",
    "keithley-2400": "keithley_2400:Keithley2400",
    "keithley-6485": "keithley_6485:Keithley6485",
    "keysight-34401a": "keysight_34401a:Keysight34401A",
    "keysight-34461a": "keysight_34401a:Keysight34461A",
    "keysight-e363xa": "keysight_e363xa:KeysightE363xA",
    "keysight-n5700": "keysight_n5700:KeysightN5700",
    "konica-minolta-t10a": "konica_minolta_t10a:KonicaMinoltaT10A",
    "lakeshore-336": "lakeshore_336:LakeShore336",
    "newport-esp301": "newport_esp301:NewportEsp301",
    "newport-smc100": "newport_smc100:NewportSmc100",
    "photo-research-pr655": "photo_research_pr655:PhotoResearchPr655",
    "scpi": "declared_scpi:DeclaredScpi",
    "seabreeze": "seabreeze:SeabreezeSpectrometer",
    "thorlabs-sc10": "thorlabs_sc10:ThorlabsSc10",
    "yokogawa-wt310": "yokogawa_wt310:YokogawaWt310",
}


def load(path: str) -> Any:
    """The object at "package.module:name"."""
    module, _, name = path.partition(":")
    return getattr(import_module(module), name)


def driver_class(name: str) -> Any:
    """A driver of this table, of an installed entry point, or at an import path."""
    if name == MANUAL:
        return load("photobench.devices.manual:Manual")
    if name in DRIVERS:
        return load(f"photobench.devices.{DRIVERS[name]}")
    installed = {point.name: point.value for point in entry_points(group=ENTRY_POINTS)}
    if name not in installed and ":" not in name:
        hint = suggestion(name, [*DRIVERS, *installed, MANUAL])
        raise InputError(f"there is no driver '{name}'. {hint}")
    try:
        return load(installed.get(name, name))
    except (ImportError, AttributeError, ValueError, TypeError) as error:
        raise InputError(f"the driver '{name}' cannot be imported ({error}).") from error


def emulator_class(name: str) -> Any:
    return load(f"photobench.sim.emulators.{DRIVERS[name]}")
