"""The escape fit's bias near the crossover, and its error and coverage over seeded runs."""

import argparse

import numpy as np
from trials import simulate

from josephson_sim.curves import escape_curve, midpoint_and_width
from josephson_switch import Counts, load_campaign
from josephson_switch.analysis.escape import escape_of_point
from josephson_switch.analysis.escape_fit import fit_escape

CRITICAL, CAPACITANCE, PULSE, BATH = 1e-6, 100e-15, 100e-6, 0.3
D_OPTIMAL = np.array([-0.315, 0.436])  # widths from the midpoint


def print_bias(
    bath: float, critical: float = CRITICAL, capacitance: float = CAPACITANCE, pulse: float = PULSE
) -> None:
    curve = escape_curve(critical, capacitance, bath, pulse)
    near = midpoint_and_width(curve, critical)
    current = near[0] + near[1] * D_OPTIMAL
    exact = Counts.of(current, [1e4, 1e4], 1e4 * curve(current))
    free = fit_escape(exact, capacitance, pulse, near)
    held = fit_escape(exact, capacitance, pulse, near, critical_current=critical)
    print(
        f"bath {bath * 1e3:3.0f} mK: {free.temperature.value * 1e3:5.1f} mK and "
        f"{free.critical_current.value * 1e9:6.1f} nA; "
        f"held {held.temperature.value * 1e3:5.1f} mK; "
        f"crossover {held.crossover_temperature.value * 1e3:5.1f} mK"
    )


def print_coverage(
    name: str,
    runs: int,
    precision: float,
    readout: dict[str, float] | None = None,
    drift: float = 0.0,
) -> None:
    junction = {"critical_current": CRITICAL, "capacitance": CAPACITANCE, "temperature": BATH}
    campaign = load_campaign(
        {
            "rig": {"kind": "simulated", "burst_overhead": 0.8816},
            "pulse": {"width": PULSE, "period": 3.86e-3},
            "search": {"interval": [0, CRITICAL]},
            "stop": {"width_precision": precision},
            "readout": readout or {},
            "simulation": {"junction": {"model": "escape", "drift": drift, **junction}},
        }
    )
    errors, covered = [], []
    for seed in range(runs):
        summary, _ = simulate(campaign, seed)
        found = escape_of_point(summary.points[0], CAPACITANCE, PULSE)
        pairs = ((found.escape_temperature, BATH), (found.critical_current, CRITICAL))
        errors.append([estimate.value / truth - 1 for estimate, truth in pairs])
        covered.append([estimate.ci95[0] <= truth <= estimate.ci95[1] for estimate, truth in pairs])
    rms, coverage = np.sqrt(np.mean(np.square(errors), axis=0)), np.mean(covered, axis=0)
    print(
        f"{name:24} RMS {rms[0]:.2%}, {rms[1]:.2%}; coverage {coverage[0]:.1%}, {coverage[1]:.1%}"
    )


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--runs", type=int, default=1000)
    runs = parser.parse_args().runs
    print("Exact probabilities of 1 uA, 100 fF, 100 us")
    for bath in (0.1, 0.15, 0.175, 0.2, 0.25, 0.5):
        print_bias(bath)
    print("and of 100 nA, 50 fF, 100 ns")
    print_bias(0.02, 100e-9, 50e-15, 100e-9)
    print(f"\n{runs} runs at 300 mK: escape temperature, critical current")
    print_coverage("5 %", runs, 0.05)
    print_coverage("1 %", runs, 0.01)
    print_coverage("2 %, counting errors", runs, 0.02, {"false_rate": 0.005, "miss_rate": 0.01})
    print_coverage("1 %, 0.1 nA/sqrt(s)", runs, 0.01, drift=0.1e-9)
