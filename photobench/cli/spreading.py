"""The options of the commands that spread their work."""

from typing import Annotated

import typer

Workers = Annotated[int | None, typer.Option(min=1, help="Processes; default one per core.")]
Cluster = Annotated[
    str | None, typer.Option(metavar="ADDRESS", help="Use the dask scheduler at this address.")
]
