# Midpoint and width of a simulated SQUID against the current in its flux coil.
name: flux-sweep
rig:
  kind: simulated
  burst_overhead: 0.8816 s
pulse: {width: 100 us, period: 3.86 ms}
search:
  interval: [0 nA, 1100 nA]     # wide enough for the curve at every flux
  method: quick                 # for the first point; the others start from their neighbours
stop:
  width_precision: 5 %
  max_time: 1 min               # for each point
sweep:
  - name: coil
    values: {from: 0 mA, to: 1 mA, points: 101}
    # On a bench, add the source that drives the coil:
    # instrument: {model: yokogawa-gs200, address: ..., limit: 2 mA, ramp: 0.1 mA/s}
simulation:
  junction:
    model: escape
    critical_current: 1 uA      # at zero flux
    capacitance: 100 fF
    temperature: 50 mK
    squid: {period: 1 mA, asymmetry: 20 %}
