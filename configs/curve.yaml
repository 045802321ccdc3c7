# One S-curve of the reference junction, simulated: no instruments are needed.
name: reference-junction
rig:
  kind: simulated
  burst_overhead: 0.8816 s      # time lost on each burst, besides its pulses
pulse: {width: 100 us, period: 3.86 ms}
search:
  interval: [0 nA, 300 nA]      # never switches at one end, always at the other
stop:
  width_precision: 1 %          # relative standard error
simulation:
  junction: {model: cloglog, midpoint: 250.85 nA, width: 12.84 nA}
