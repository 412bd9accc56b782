"""`replay`"""

import typer

from photobench.cli import options, output


def register(app: typer.Typer) -> None:
    @app.command()
    def replay(
        run: options.RunName,
        store: options.StoreFolder = None,
        report: options.ReportFile = None,
        method: options.MethodOption = None,
        trials: options.Trials = None,
        seed: options.Seed = None,
        probability: options.Probability = None,
        as_json: options.Json = False,
    ) -> None:
        """Evaluate a stored run again."""
        from photobench.outcome import replay

        outcome = replay(run, store, **options.method_fields(method, trials, seed, probability))
        output.show_outcome(outcome, as_json, report)
