# Current ramps on a simulated tunnel junction. For a bench, give rig its instruments.
name: ramp
rig: {kind: simulated, burst_overhead: 0.1 s}
ramp: {top: 1 uA, rate: 1 mA/s, rest: 1 ms}
limits: {max_current: 1 uA}
stop: {width_precision: 1 %}
simulation:
  junction: {model: escape, critical_current: 1 uA, capacitance: 100 fF, temperature: 300 mK}
