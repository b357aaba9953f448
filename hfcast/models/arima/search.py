"""The stepwise search over orders of Hyndman and Khandakar (2008)."""

from collections.abc import Callable, Iterator, Mapping

from hfcast.models.arima.candidates import (
    QUICK,
    Candidate,
    estimate_candidate,
    parameter_count,
    start_from,
)
from hfcast.models.arima.model import Arima
from hfcast.models.arima.orders import Orders
from hfcast.models.arima.sample import Sample

_FIRST_LAGS = ((0, 0, 0, 0), (1, 0, 1, 0), (0, 1, 0, 1), (2, 2, 1, 1))
_MOVES = ((-1, 0), (0, -1), (1, 0), (0, 1), (-1, -1), (-1, 1), (1, -1), (1, 1))
_MOST_CANDIDATES = 94


def search_limits(options: Arima, count: int, period: int) -> tuple[int, ...]:
    """The highest p, q, P and Q. No lag passes a third of the series, nor p or q the period."""
    ordinary = min(count // 3, period - 1) if period > 1 else count // 3
    seasonal = count // (3 * period) if period > 1 else 0
    return (
        min(options.max_p, ordinary),
        min(options.max_q, ordinary),
        min(options.max_seasonal_p, seasonal),
        min(options.max_seasonal_q, seasonal),
    )


def search(
    samples: Mapping[bool, Sample],
    limits: tuple[int, ...],
    period: int,
    criterion: Callable[[Candidate], float],
) -> list[Candidate]:
    """The admissible candidates visited. `samples` has one for each choice of constant."""
    visited: dict[Orders, Candidate] = {}
    best: Candidate | None = None

    def improves(orders: Orders, neighbour: Candidate | None) -> bool:
        nonlocal best
        if orders in visited or len(visited) >= _MOST_CANDIDATES:
            return False
        sample = samples[orders.constant]
        if any(orders.lags) and parameter_count(sample, orders) + 2 > sample.count:
            return False
        start = start_from(sample, orders, neighbour)
        candidate = visited[orders] = estimate_candidate(sample, orders, period, start, QUICK)
        if candidate.is_admissible and (best is None or criterion(candidate) < criterion(best)):
            best = candidate
        return best is candidate

    improves(Orders(0, 0, 0, 0, min(samples)), None)
    for lags in _FIRST_LAGS:
        ar, ma, seasonal_ar, seasonal_ma = map(min, lags, limits)
        improves(Orders(ar, ma, seasonal_ar, seasonal_ma, max(samples)), None)
    while best is not None:
        neighbours = _neighbours(best.orders, limits, len(samples) > 1)
        if not any(improves(orders, best) for orders in neighbours):
            break
    return [candidate for candidate in visited.values() if candidate.is_admissible]


def _neighbours(orders: Orders, limits: tuple[int, ...], toggle: bool) -> Iterator[Orders]:
    ar, ma, seasonal_ar, seasonal_ma, constant = orders
    for by_ar, by_ma in _MOVES:
        if 0 <= seasonal_ar + by_ar <= limits[2] and 0 <= seasonal_ma + by_ma <= limits[3]:
            yield Orders(ar, ma, seasonal_ar + by_ar, seasonal_ma + by_ma, constant)
    for by_ar, by_ma in _MOVES:
        if 0 <= ar + by_ar <= limits[0] and 0 <= ma + by_ma <= limits[1]:
            yield Orders(ar + by_ar, ma + by_ma, seasonal_ar, seasonal_ma, constant)
    if toggle:
        yield orders._replace(constant=not constant)
