"""Optimize inside a web service: a portfolio's risk against its return, for each request.

Numba compiles the objective once, at start-up. A request's data reaches it through `user_data`,
and its whole run stays off the GIL, so the server's threads optimize side by side. The script
starts the server on this machine, sends it two requests at once and stops it. Needs Numba.

    python examples/numba_service.py [--plot portfolios.png]
"""

import argparse
import json
import threading
from concurrent.futures import ThreadPoolExecutor
from http.client import HTTPConnection
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from typing import Any

import numba
import numpy as np
from numba import types

import damopso

MAX_BODY = 1_000_000  # bytes
DOUBLES = types.CPointer(types.float64)


@numba.cfunc(types.intc(DOUBLES, types.uintp, DOUBLES, types.uintp, types.voidptr))
def risk_and_return(x, n_variables, out, n_out, user_data):
    n = np.intp(n_variables)
    market = numba.carray(user_data, (n + 1, n), np.float64)  # returns, then the covariance
    total = mean = variance = 0.0
    for i in range(n):
        total += x[i]
        mean += x[i] * market[0, i]
        for j in range(n):
            variance += x[i] * x[j] * market[1 + i, j]
    if total == 0.0:
        return 1  # an empty portfolio is a failed evaluation
    # Dividing by the total makes the weights sum to one, so that needs no constraint.
    out[0] = np.sqrt(variance) / total
    out[1] = mean / total
    return 0


def portfolios(request):
    returns = np.array(request["returns"], dtype=np.float64)
    covariance = np.array(request["covariance"], dtype=np.float64)
    # Compiled code checks no index, so the shapes must be right before it sees them.
    if returns.ndim != 1 or covariance.shape != (returns.size, returns.size):
        raise ValueError("expected n returns and an n by n covariance")
    market = np.vstack([returns, covariance])
    if not np.isfinite(market).all() or np.linalg.eigvalsh(covariance + covariance.T)[0] <= 0:
        raise ValueError("expected finite numbers and a positive definite covariance")

    result = damopso.minimize(
        damopso.CompiledObjective(risk_and_return, n_objectives=2, user_data=market),
        [(1e-9, 1.0)] * returns.size,
        maximize=[False, True],
        archive_size=20,
        max_evaluations=20_000,
        max_time=1.0,  # a large request gets the best front so far, on time
        progress=False,
        seed=1,
    )
    weights = result.x / result.x.sum(axis=1, keepdims=True)
    return {
        "risk": result.f[:, 0].tolist(),
        "return": result.f[:, 1].tolist(),
        "weights": weights.tolist(),
        "suggested": result.knee(),
    }


class Handler(BaseHTTPRequestHandler):
    def do_POST(self):
        try:
            size = int(self.headers.get("Content-Length", 0))
            if not 0 < size <= MAX_BODY:
                raise ValueError(f"expected a body of 1 to {MAX_BODY:,} bytes")
            status, answer = 200, portfolios(json.loads(self.rfile.read(size)))
        except (IndexError, KeyError, TypeError, ValueError) as error:
            status, answer = 400, {"error": repr(error)}
        body = json.dumps(answer).encode()
        self.send_response(status)
        self.send_header("Content-Type", "application/json")
        self.send_header("Content-Length", str(len(body)))
        self.end_headers()
        self.wfile.write(body)

    def log_request(self, code: int | str = "-", size: int | str = "-") -> None:
        """Keep the server's log out of the script's output."""


def post(port, request):
    connection = HTTPConnection("127.0.0.1", port, timeout=30)
    try:
        connection.request("POST", "/", json.dumps(request), {"Content-Type": "application/json"})
        return json.load(connection.getresponse())
    finally:
        connection.close()


def made_up_market(correlation):
    volatility = np.array([0.04, 0.08, 0.15, 0.20, 0.28])
    correlations = correlation + (1 - correlation) * np.eye(5)
    covariance = correlations * np.outer(volatility, volatility)
    return {"returns": [0.02, 0.035, 0.06, 0.075, 0.09], "covariance": covariance.tolist()}


def draw(answers: dict[str, Any], path: str) -> None:
    import matplotlib.pyplot as plt

    figure, ax = plt.subplots(layout="constrained")
    for name, answer in answers.items():
        points = 100 * np.column_stack([answer["risk"], answer["return"]])
        ax.plot(*points.T, "o-", label=f"{name} market")
        ring = ax.scatter(*points[answer["suggested"]], s=200, color="none", edgecolor="black")
    ring.set_label("suggested")
    ax.set(xlabel="risk (%)", ylabel="return (%)")
    ax.legend()
    figure.savefig(path)


def main(arguments: list[str] | None = None) -> dict[str, Any]:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--plot", help="save a picture here; needs the analysis extra")
    options = parser.parse_args(arguments)

    markets = {"calm": made_up_market(0.0), "stressed": made_up_market(0.7)}
    with ThreadingHTTPServer(("127.0.0.1", 0), Handler) as server:
        threading.Thread(target=server.serve_forever).start()
        try:
            with ThreadPoolExecutor() as clients:
                sent = {
                    name: clients.submit(post, server.server_port, market)
                    for name, market in markets.items()
                }
        finally:
            server.shutdown()

    answers = {name: request.result() for name, request in sent.items()}
    for name, answer in answers.items():
        row = answer["suggested"]
        weights = " ".join(f"{weight:.0%}" for weight in answer["weights"][row])
        gain, risk = answer["return"][row], answer["risk"][row]
        print(f"{name} market: return {gain:.1%}, risk {risk:.1%}, weights {weights}")
    if options.plot:
        draw(answers, options.plot)
    return answers


if __name__ == "__main__":
    main()
