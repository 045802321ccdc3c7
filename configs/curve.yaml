# One S-curve of a simulated junction that escapes thermally. No instruments are needed.
name: thermal-junction
rig:
  kind: simulated
  burst_overhead: 0.8816 s      # time lost on each burst, besides its pulses
pulse: {width: 100 us, period: 3.86 ms}
search:
  interval: [0 nA, 300 nA]      # never switches at one end, always at the other
stop:
  width_precision: 1 %          # relative standard error
simulation:
  junction: {model: escape, critical_current: 280 nA, capacitance: 100 fF, temperature: 100 mK}
