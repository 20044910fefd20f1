"""Tune a heater's controller on a Dask cluster: tracking error against wear on the actuator.

Each evaluation simulates the closed loop. A worker gets a new design as soon as it is free, and
one that is lost costs at most the evaluation it was running. Without an address, the script starts
a cluster on this machine. Needs the `dask` extra, and damopso on every worker.

    python examples/dask_cluster.py [--scheduler ADDRESS] [--evaluations N] [--log run.csv]
                                    [--plot controller.png]
"""

import argparse
from collections import deque

import numpy as np
from distributed import Client

import damopso

GAINS = {
    "proportional": damopso.Real(0.05, 20.0, log=True),
    "integral_time": damopso.Real(5.0, 500.0, log=True),  # s
    "derivative_time": damopso.Real(0.0, 20.0),  # s
}
STEP, DURATION = 0.2, 600.0  # s
HEATER_LAG, VESSEL_LAG, DEAD_TIME = 10.0, 60.0, 6.0  # s
SET_POINT = 0.5  # of the temperature rise at full power
MAX_OVERSHOOT = MAX_FINAL_ERROR = 0.05 * SET_POINT


def simulate(gains):
    """Run a PID controller with a noisy sensor and limited power through a step in set point."""
    # Every design meets the same noise, so that luck does not decide between them.
    noise = np.random.default_rng(0).normal(0, 0.002, round(DURATION / STEP))
    in_transit = deque([0.0] * round(DEAD_TIME / STEP))
    heater = vessel = filtered = integral = power = 0.0
    tracking = wear = peak = 0.0
    for disturbance in noise.tolist():
        slope = (vessel + disturbance - filtered) / 2.0  # a filter of two seconds
        filtered += STEP * slope
        error = SET_POINT - filtered
        wanted = gains["proportional"] * (error + integral - gains["derivative_time"] * slope)
        previous, power = power, min(max(wanted, 0.0), 1.0)
        if power == wanted:  # the integral must not wind up while the power is at a limit
            integral += STEP * error / gains["integral_time"]

        in_transit.append(power)
        heater += STEP * (in_transit.popleft() - heater) / HEATER_LAG
        vessel += STEP * (heater - vessel) / VESSEL_LAG

        tracking += STEP * abs(SET_POINT - vessel)
        wear += abs(power - previous)
        peak = max(peak, vessel)
    limits = [peak - SET_POINT - MAX_OVERSHOOT, abs(vessel - SET_POINT) - MAX_FINAL_ERROR]
    return damopso.Evaluation([tracking, wear], g=limits)


def connect(scheduler):
    if scheduler:
        return Client(scheduler)
    return Client(n_workers=2, threads_per_worker=1, host="127.0.0.1", dashboard_address=None)


def main(arguments=None):
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--scheduler", help="the address of a running Dask scheduler")
    parser.add_argument("--evaluations", type=int, default=1000)
    parser.add_argument("--log", help="write a CSV row for every evaluation here")
    parser.add_argument("--plot", help="save a picture here; needs the analysis extra")
    options = parser.parse_args(arguments)

    with connect(options.scheduler) as client:
        result = damopso.minimize(
            simulate,
            GAINS,
            objective_names=["tracking error", "wear"],
            max_evaluations=options.evaluations,
            workers=client,
            asynchronous=True,
            on_error="skip",
            log=options.log,
            seed=1,
        )
    print(result)
    print(f"\nThe knee: {result.params[result.knee()]}")
    if options.plot:
        ax = result.plot()
        ax.set(xscale="log", yscale="log")
        ax.figure.savefig(options.plot)
    return result


# Dask starts its local workers by importing this file again.
if __name__ == "__main__":
    main()
