from itertools import combinations, permutations

import numpy as np
import pytest
from hypothesis import given
from scipy.optimize import lsq_linear
from support import connected_network, dense_incidence, printed, seeds, write

from edgeflow_cli.methods.fx import fair_rates
from edgeflow_cli.methods.fx.arbitrage import best_cycle
from edgeflow_cli.model.network import Network

HEADER = "base,quote,bid,ask\n"


def bounded_oracle(penalty, bid, ask, lam=1e-3):
    """argmin ‖penalty·f‖² + λ²‖f − mid‖² within the spreads, by SciPy's active-set method."""
    mid, half = (bid + ask) / 2, (ask - bid) / 2
    matrix = np.vstack([penalty, lam * np.eye(len(mid))]) * half / half.mean()
    target = np.concatenate([-penalty @ mid / half.mean(), np.zeros(len(mid))])
    return mid + half * lsq_linear(matrix, target, (-1, 1), method="bvls", tol=1e-15).x


@pytest.mark.parametrize("name", ["datasets/FX_1538758800.csv", "formats/FX_1538755200.csv"])
def test_real_quotes_match_the_papers_objective(name, edgeflow, shared):
    table = printed(edgeflow("fx", shared / name, "--out", "-"))
    pair = dict(zip(zip(table["base"], table["quote"], strict=True), np.eye(300), strict=True))
    pair |= {(b, a): -row for (a, b), row in pair.items()}
    currencies = sorted({a for a, _ in pair})
    curl = np.array(
        [pair[a, b] + pair[b, c] + pair[c, a] for a, b, c in combinations(currencies, 3)]
    )
    bid, ask, fair = (np.log(table[column].to_numpy()) for column in ("bid", "ask", "fair"))
    assert ((bid <= fair) & (fair <= ask)).all()
    assert fair == pytest.approx(bounded_oracle(curl, bid, ask), abs=1e-8)
    assert (np.abs(curl @ fair).max() < 1e-9) == name.startswith("datasets")


def test_a_real_arbitrage_is_named(edgeflow, shared):
    said = edgeflow("fx", shared / "formats/FX_1538755200.csv").stdout
    assert "USD → EUR → HKD → USD returns 1.000187" in said
    assert "arbitrage-free" not in said


def random_market(seed):
    rng = np.random.default_rng(seed)
    network = connected_network(rng, rng.integers(2, 12), rng.integers(20))
    half = 10 ** rng.uniform(-5, -3, network.m)
    noise = half * rng.uniform(-1, 1, network.m) * rng.choice([1, 5, 1000])
    mid = network.gradient(rng.normal(size=network.n)) + noise
    incidence = dense_incidence(network)
    cyclic = np.eye(network.m) - np.linalg.pinv(incidence) @ incidence
    return network, mid - half, mid + half, np.sqrt(network.n) * cyclic


@given(seeds)
def test_sparse_markets_match_the_oracle(seed):
    network, bid, ask, penalty = random_market(seed)
    fair = fair_rates.unclipped_log_rates(network, bid, ask, 1e-3).clip(bid, ask)
    assert fair == pytest.approx(bounded_oracle(penalty, bid, ask), abs=1e-6)


def test_a_wrong_answer_from_the_solver_is_not_believed(monkeypatch):
    network, bid, ask, penalty = random_market(5)
    monkeypatch.setattr(fair_rates, "_solve_by_osqp", lambda *_: np.arange(network.n) * 7.0)
    fair = fair_rates.unclipped_log_rates(network, bid, ask, 1e-3).clip(bid, ask)
    assert fair == pytest.approx(bounded_oracle(penalty, bid, ask), abs=1e-8)


@given(seeds)
def test_the_best_cycle_is_the_best_of_all(seed):
    gains = np.random.default_rng(seed).normal(-1, 1, size=(5, 5))
    tail, head = np.nonzero(~np.eye(5, dtype=bool))
    tours = [list(tour) for size in range(2, 6) for tour in permutations(range(5), size)]
    best = max(gains[tour, np.roll(tour, -1)].mean() for tour in tours)
    cycle = best_cycle(Network.from_edges(tail, head), gains[tail, head])
    if best <= 0:
        assert cycle is None
    else:
        assert gains[tail, head][cycle].mean() == pytest.approx(best)
        assert head[cycle].tolist() == np.roll(tail[cycle], -1).tolist()


def test_an_arbitrage_with_no_triangle(edgeflow):
    ring = write("ring.csv", HEADER + "A,B,2,2.01\nB,C,3,3.01\nd,c,3.99,4\nD,A,0.7,0.71\n")
    assert "D → A → B → C → D returns 1.050000" in edgeflow("fx", ring).stdout


@pytest.mark.parametrize(
    ("row", "cause"),
    [
        ("B,C,2,1", "crossed"),
        ("B,C,0,1", "not positive"),
        ("B,C,,1", "lacks"),
        ("B,C,x,1", "not a number"),
        ("a,b,1,1.2", "quoted again"),
        ("C,C,2,2", "against itself"),
    ],
)
def test_a_bad_quote_names_its_row(row, cause, edgeflow):
    said = edgeflow("fx", write("q.csv", f"{HEADER}A,B,1,1.1\n{row}\n"), status=2).stderr
    assert "q.csv, line 3" in said
    assert cause in said
