"""Prints each figure beside its limit, and counts the failures."""

from collections.abc import Iterable, Sequence

KIB = 1024


def difference(found: Sequence[float], expected: Sequence[float]) -> float:
    """The largest difference, as a percentage of the largest expected value."""
    gaps = [abs(a - b) for a, b in zip(found, expected, strict=True)]
    return 100 * max(gaps) / max(map(abs, expected)) if sum(gaps) >= 0 else float("nan")


class Report:
    def __init__(self) -> None:
        self.failures = 0

    def at_most(self, what: str, found: float, limit: float) -> bool:
        """Prints a figure beside its limit, and returns whether it is within it."""
        within = found <= limit
        self.failures += not within
        print(f"{'ok' if within else 'FAIL':<7}{what:<72}{found:>10.5g}  limit {limit:g}")
        return within

    def none(self, what: str, found: Iterable[str]) -> None:
        names = sorted(set(found))
        self.at_most(what, len(names), 0)
        for name in names:
            print(f"       {name}")

    def finish(self) -> None:
        if self.failures:
            raise SystemExit(f"{self.failures} firmware checks failed")
