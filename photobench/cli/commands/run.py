"""`run` and `resume`"""

from typing import Annotated

import typer

from photobench.cli import options, output

Yes = Annotated[bool, typer.Option("--yes", "-y", help="Start without asking.")]
Plot = Annotated[bool, typer.Option("--plot", help="Draw the result as it grows.")]


def register(app: typer.Typer) -> None:
    @app.command()
    @options.grouped
    def run(
        procedure: options.ProcedureName,
        bench: options.BenchFile = None,
        sim: Annotated[bool, typer.Option("--sim", help="Run on the simulated bench.")] = False,
        assignments: options.Assignments = None,
        yes: Yes = False,
        plot: Plot = False,
        speed: options.Speed = None,
        store: options.StoreFolder = None,
        *,
        method: options.MethodGroup,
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
                seed=method.seed,
                speed=speed,
                method=method.chosen(),
                attendance=attendance,
            )
        output.show_outcome(outcome, as_json)

    @app.command()
    def resume(
        run: options.RunName,
        yes: Yes = False,
        plot: Plot = False,
        speed: options.Speed = None,
        store: options.StoreFolder = None,
        as_json: options.Json = False,
    ) -> None:
        """Continue an unfinished run after its last complete point."""
        from photobench.cli.attending import attending
        from photobench.runner import resume
        from photobench.runs.store import Store

        summary = Store(store).find(run).summary
        with attending(
            summary["procedure"], sim=summary["simulated"], yes=yes, plot=plot
        ) as attendance:
            outcome = resume(summary["run"], store, speed=speed, attendance=attendance)
        output.show_outcome(outcome, as_json)
