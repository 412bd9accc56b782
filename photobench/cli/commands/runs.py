"""`runs`"""

import typer

from photobench.cli import options, output


def register(app: typer.Typer) -> None:
    @app.command()
    def runs(store: options.StoreFolder = None, as_json: options.Json = False) -> None:
        """List the stored runs, oldest first."""
        from photobench.runs.store import Store

        found = Store(store)
        summaries, warnings = found.summaries()
        output.print_warnings(warnings)
        if as_json:
            output.print_json({"runs": summaries, "warnings": warnings})
            return
        if not summaries:
            print(f"There are no runs in {found.folder}.")
        for each in summaries:
            started, item = each["started"][:16].replace("T", " "), "; ".join(each["artefacts"])
            print(
                f"{each['run'][:8]}  {started} UTC  {each['procedure']:<20} {each['status']:<11} "
                f"{each['events']:>6} events  {'SIMULATED  ' * each['simulated']}{item}"
            )
