"""`spectrum`, `detector` and `sensitivity`"""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from photobench.cli import options, output
from photobench.errors import InputError

if TYPE_CHECKING:
    from photobench.analysis.spectral.measured import MeasuredSpectrum


def _option(name: str, text: str, metavar: str | None = None) -> Any:
    return typer.Option(name, help=text, metavar=metavar)


File = Annotated[
    Path, typer.Argument(metavar="FILE", help="A table, TM-27, an instrument's export, or TOML.")
]
Column = Annotated[
    str | None, _option("--column", "A number, the wavelength being 0, or a heading.", "N")
]
Unit = Annotated[str | None, _option("--unit", "The unit of the values, if the file names none.")]
CoverageFactor = Annotated[float | None, _option("--k", "The coverage factor of its column U.")]
Uncertainty = Annotated[
    str | None, _option("--u", "A standard uncertainty for all values, like 0.5%.")
]
Correlation = Annotated[
    str | None,
    _option("--correlation", "Between wavelengths: full, none, fourier:3, chebyshev:7:single."),
]
Matrix = Annotated[
    Path | None, _option("--covariance", "A file with a covariance or correlation matrix.")
]
Shift = Annotated[
    float | None, _option("--u-wavelength", "u of a shift of all wavelengths, in nm.")
]
Repeats = Annotated[bool, _option("--repeats", "The columns are measurements of one spectrum.")]
Source = Annotated[Path | None, _option("--source", "The spectrum of the source under test.")]
SourceColumn = Annotated[str | None, _option("--source-column", "Its column.", "N")]


def register(app: typer.Typer) -> None:
    for command in (spectrum, detector, sensitivity):
        app.command()(command)


def spectrum(
    file: File,
    column: Column = None,
    unit: Unit = None,
    k: CoverageFactor = None,
    u: Uncertainty = None,
    correlation: Correlation = None,
    covariance: Matrix = None,
    u_wavelength: Shift = None,
    repeats: Repeats = False,
    target: Annotated[Path | None, _option("--output", "Write it as .csv, .xlsx or .spdx.")] = None,
    report: options.ReportFile = None,
    method: options.MethodOption = None,
    trials: options.Trials = None,
    seed: options.Seed = None,
    probability: options.Probability = None,
    as_json: options.Json = False,
) -> None:
    """Photometric and colour quantities of a spectrum."""
    from photobench.analysis.spectral.measured import load_spectrum
    from photobench.analysis.spectral.source import evaluate_spectrum
    from photobench.analysis.summary import summarise

    chosen = options.method_from(method, trials, seed, probability)
    _keep_inputs([target, report], [file, covariance])
    keys = {"unit": unit, "k": k, "correlation": correlation, "covariance": covariance}
    light = load_spectrum(file, column, kind="light", **keys, **_errors(u, u_wavelength, repeats))
    evaluation = evaluate_spectrum(light, chosen.probability)
    document = summarise(evaluation, chosen)
    document["warnings"] += light.write(target) if target else []
    output.show(evaluation, document, as_json, report)


def detector(
    file: File,
    column: Column = None,
    source: Source = None,
    source_column: SourceColumn = None,
    calibration: Annotated[
        Path | None, _option("--calibration-source", "Its spectrum, if it is not illuminant A.")
    ] = None,
    calibration_column: Annotated[
        str | None, _option("--calibration-column", "Its column.", "N")
    ] = None,
    unit: Unit = None,
    k: CoverageFactor = None,
    u: Uncertainty = None,
    correlation: Correlation = None,
    covariance: Matrix = None,
    u_wavelength: Shift = None,
    repeats: Repeats = False,
    target: Annotated[
        Path | None, _option("--output", "Write the weighted responsivity as .csv, .xlsx or .spdx.")
    ] = None,
    report: options.ReportFile = None,
    method: options.MethodOption = None,
    trials: options.Trials = None,
    seed: options.Seed = None,
    probability: options.Probability = None,
    as_json: options.Json = False,
) -> None:
    """Luminous responsivity, f1' and mismatch factor of a photometer."""
    from photobench.analysis.spectral.detector import evaluate_detector, weighted_responsivity
    from photobench.analysis.spectral.measured import load_spectrum
    from photobench.analysis.summary import summarise

    chosen = options.method_from(method, trials, seed, probability)
    _keep_inputs([target, report], [file, covariance, source, calibration])
    keys = {"unit": unit, "k": k, "correlation": correlation, "covariance": covariance}
    head = load_spectrum(
        file, column, kind="responsivity", **keys, **_errors(u, u_wavelength, repeats)
    )
    reference = _light(calibration, calibration_column, "--calibration-source")
    evaluation = evaluate_detector(head, _light(source, source_column, "--source"), reference)
    document = summarise(evaluation, chosen)
    document["warnings"] += weighted_responsivity(head, reference).write(target) if target else []
    output.show(evaluation, document, as_json, report)


def sensitivity(
    blackbody: Annotated[
        float | None, _option("--blackbody", "The source's temperature in K.", "T")
    ] = None,
    source: Source = None,
    source_column: SourceColumn = None,
    photometer: Annotated[Path | None, _option("--detector", "A responsivity, for F.")] = None,
    column: Column = None,
    preset: Annotated[
        str | None, _option("--preset", "krueger-2023: the paper's own conventions.")
    ] = None,
    only: Annotated[str | None, _option("--only", "One row, such as all or k_Sm-b.", "ROW")] = None,
    sizes: Annotated[
        list[str] | None, _option("--set", "A row's standard uncertainty.", "ROW=U")
    ] = None,
    basis: Annotated[
        str, _option("--basis", "Such as fourier:3 or chebyshev:7:single.")
    ] = "chebyshev:7",
    step: Annotated[float, _option("--step", "Of the black body's wavelengths, in nm.")] = 1.0,
    compare: Annotated[
        Path | None, _option("--compare", "A spectrum with a covariance, to show beside the sweep.")
    ] = None,
    report: options.ReportFile = None,
    method: Annotated[
        options.MethodName, _option("--method", "Default mc.")
    ] = options.MethodName.MC,
    trials: options.Trials = None,
    seed: options.Seed = None,
    probability: options.Probability = None,
    as_json: options.Json = False,
) -> None:
    """What each kind of spectral error does to Y, x, y, CCT and F."""
    from photobench.analysis.spectral.measured import load_spectrum
    from photobench.analysis.spectral.model import Study
    from photobench.analysis.spectral.sensitivity import evaluate_sensitivity
    from photobench.analysis.summary import summarise
    from photobench.formats.spreads import parse_basis

    chosen = options.method_from(method, trials, seed, probability)
    _keep_inputs([report], [source, photometer, compare])
    light = _light(source, source_column, "--source") or blackbody
    if light is None or (source and blackbody is not None):
        raise InputError("Give either --blackbody T or --source FILE.")
    if column is not None and photometer is None:
        raise InputError(
            "--column is the detector's, and there is no --detector. Is it --source-column?"
        )
    head = load_spectrum(photometer, column, kind="responsivity") if photometer else None
    study = Study(light, head, preset, parse_basis(basis), options.parameters_from(sizes), step)
    evaluation = evaluate_sensitivity(study, chosen, only, _light(compare, None, "--compare"))
    output.show(evaluation, summarise(evaluation, chosen), as_json, report)


def _light(path: Path | None, column: str | None, option: str) -> "MeasuredSpectrum | None":
    from photobench.analysis.spectral.measured import load_spectrum

    if path is None and column is not None:
        raise InputError(f"A column is given for {option}, but no file.")
    return load_spectrum(path, column, kind="light") if path else None


def _errors(u: str | None, u_wavelength: float | None, repeats: bool) -> dict[str, Any]:
    shift = {"name": "wavelength", "on": "wavelength", "u": u_wavelength, "correlation": "full"}
    text = u and u.replace(",", ".")
    try:
        size: float | str | None = float(text) if text else None
    except ValueError:
        size = text
    return {
        "u": size,
        "errors": [] if u_wavelength is None else [shift],
        "repeats": repeats or None,
    }


def _keep_inputs(outputs: list[Path | None], inputs: list[Path | None]) -> None:
    for path in filter(None, outputs):
        if path.resolve() in [each.resolve() for each in inputs if each]:
            raise InputError(
                f"{path}: is read by this command, and would be lost. Choose another name."
            )
