"""One protocol emulator per driver."""
