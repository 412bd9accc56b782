"""`run`"""

from typing import Annotated

import typer

from photobench.cli import options, output


def register(app: typer.Typer) -> None:
    @app.command()
    def run(
        procedure: options.ProcedureName,
        bench: options.BenchFile = None,
        sim: Annotated[bool, typer.Option("--sim", help="Run on the simulated bench.")] = False,
        assignments: options.Assignments = None,
        yes: Annotated[bool, typer.Option("--yes", "-y", help="Start without asking.")] = False,
        plot: Annotated[bool, typer.Option("--plot", help="Draw the result as it grows.")] = False,
        speed: options.Speed = None,
        store: options.StoreFolder = None,
        method: options.MethodOption = None,
        trials: options.Trials = None,
        seed: options.Seed = None,
        probability: options.Probability = None,
        as_json: options.Json = False,
    ) -> None:
        """Run a procedure, store it and write its report."""
        from photobench.cli.attending import attending
        from photobench.runner import run_procedure

        with attending(procedure, sim=sim, yes=yes, plot=plot) as attendance:
            outcome = run_procedure(
                procedure,
                bench,
                sim=sim,
                parameters=options.parameters_from(assignments),
                store=store,
                seed=seed,
                speed=speed,
                method=options.method_from(method, trials, seed, probability),
                attendance=attendance,
            )
        output.show_outcome(outcome, as_json)
