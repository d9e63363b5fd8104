"""Prints each figure beside its target."""


class Report:
    def __init__(self) -> None:
        self.missed: list[str] = []

    def at_least(self, name: str, value: float, target: float, detail: str) -> None:
        self._row(name, value >= target, f"{value:.2f} (at least {target:g})", detail)

    def at_most(self, name: str, value: float, target: float, detail: str = "") -> None:
        figure = f"{value:,}" if isinstance(value, int) else f"{value:.2f}"
        self._row(name, value <= target, f"{figure} (at most {target:,g})", detail)

    def note(self, text: str) -> None:
        print(f"{'':7}{text}", flush=True)

    def _row(self, name: str, met: bool, figure: str, detail: str) -> None:
        self.missed += [] if met else [name]
        print(f"{'met' if met else 'MISSED':7}{name}: {figure}  {detail}", flush=True)
