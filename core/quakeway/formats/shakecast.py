"""The fragility columns of a ShakeCast facility table."""

from quakeway.formats.cells import Row
from quakeway.formats.shakemap_grid import period_of

_LEVELS = ("green", "yellow", "orange", "red")
_METRICS = ("psa10", "psa03", "pga", "psa30")

COLUMNS = [
    ":".join(filter(None, ("metric", metric, part, level)))
    for metric in (*_METRICS, "")
    for part in ("alpha", "beta", "")
    for level in _LEVELS
]


def shakecast_fragility(row: Row) -> tuple[tuple[float, ...], float | None, float] | None:
    """Medians in g, beta and period; green to red stand for slight to complete damage.

    A level that is left out takes the value of the next. ShakeCast gives shaking in %g.
    """
    for metric in (*_METRICS, ""):
        prefix = f"metric:{metric}:" if metric else "metric:"
        names = [
            next((n for n in (f"{prefix}alpha:{level}", prefix + level) if row.has(n)), None)
            for level in _LEVELS
        ]
        period_s = period_of(metric or row.text("metric"))
        if period_s is None or not any(names):
            continue
        given = [row.within(name, 0, 1e6) / 100 if name else 0.0 for name in names]
        if not any(given):
            continue
        medians = [next(filter(None, [*given[index:], max(given)])) for index in range(4)]
        if medians != sorted(medians):
            row.refuse("the levels must not fall from green to red")
        if medians[-1] < 0.05:
            row.refuse(
                f"red is {100 * medians[-1]:g}, which looks like g; ShakeCast gives shaking in %g"
            )
        betas = [
            row.within(name, 0.001, 5)
            for level in _LEVELS
            if row.has(name := f"{prefix}beta:{level}")
        ]
        return tuple(medians), sum(betas) / len(betas) if betas else None, period_s
    return None
