"""Spectra from and to files, with whatever the file says of their uncertainty."""

from photobench.formats.spectra.reading import read_spectrum
from photobench.formats.spectra.spectrum import Spectrum
from photobench.formats.spectra.tm27 import tm27_bytes
from photobench.formats.spectra.writing import spectrum_rows, write_spectrum

__all__ = ["Spectrum", "read_spectrum", "spectrum_rows", "tm27_bytes", "write_spectrum"]
