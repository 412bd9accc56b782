"""What is shown while a run goes on: a progress bar with the current value, and a live plot."""

from typing import Any, Self

from rich.console import Console
from rich.progress import BarColumn, MofNCompleteColumn, Progress, TextColumn, TimeRemainingColumn

from photobench.analysis.results import Evaluation, Result
from photobench.analysis.run import Run
from photobench.reports.rounding import with_uncertainty


class ProgressDisplay:
    """A listener. Without a terminal it prints a line for each new value instead of a bar."""

    def __init__(self, screen: Console, procedure: str) -> None:
        self._screen = screen
        self._bar = Progress(
            TextColumn("{task.description}", markup=False),
            BarColumn(),
            MofNCompleteColumn(),
            TimeRemainingColumn(),
            TextColumn("{task.fields[value]}", markup=False),
            console=screen,
            transient=True,
            refresh_per_second=4,
            speed_estimate_period=3600,
            redirect_stdout=False,
            disable=not screen.is_terminal,
        )
        self._task = self._bar.add_task(procedure, total=None, value="starting")
        self._points = -1

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._pause()

    def say(self, text: str) -> None:
        """Show a question. The bar keeps out of the way until the next point."""
        self._pause()
        self._screen.print(text, style="bold", soft_wrap=True)

    def __call__(self, run: Run, evaluation: Evaluation | None) -> None:
        total = run.start.get("num_points")
        if run.points != self._points:
            self._points = run.points
            self._bar.update(self._task, total=total, completed=run.points)
            self._bar.start()
        if not run.points and "warm_up" in run.streams:
            minutes = run.streams["warm_up"].events[-1]["clock"] / 60
            self._bar.update(self._task, value=f"warming up, {minutes:.0f} min so far")
        if evaluation and (value := _current_value(evaluation)):
            self._bar.update(self._task, value=value)
            if self._bar.disable:
                left = self._bar.tasks[0].time_remaining
                time_left = "" if left is None else f", {left:.0f} s left"
                self._screen.print(f"{run.points}/{total or '?'}{time_left}: {value}")

    def _pause(self) -> None:
        if self._bar.live.is_started:
            self._bar.stop()


def _current_value(evaluation: Evaluation) -> str:
    named = [Result(x.quantity, x.unit, name) for name, x in evaluation.results.items()]
    for result in filter(None, [evaluation.latest, *named]):
        if result.quantity is not None:
            value, u = float(result.quantity.value), float(result.quantity.u)
            return f"{result.label} = {with_uncertainty(value, 2 * u, result.unit)} (k = 2)"
    return ""


class LivePlot:
    """A listener that keeps the newest evaluation, and `refresh` to draw it on the main thread."""

    def __init__(self, title: str) -> None:
        from matplotlib import pyplot

        self._pyplot = pyplot
        self.figure: Any = pyplot.figure(title, layout="constrained")
        self.has_window = self.figure.canvas.required_interactive_framework is not None
        self._waiting: Evaluation | None = None
        if self.has_window:
            pyplot.show(block=False)

    def __call__(self, run: Run, evaluation: Evaluation | None) -> None:
        self._waiting = evaluation or self._waiting

    def refresh(self) -> None:
        from photobench.reports.plots import draw_first

        evaluation, self._waiting = self._waiting, None
        if evaluation:
            self.figure.clear()
            draw_first(self.figure, evaluation)
            self.figure.canvas.draw_idle()
        self.figure.canvas.flush_events()

    def close(self) -> None:
        self._pyplot.close(self.figure)
