# One S-curve on a real bench. Rehearse it as it stands with --dry-run, then put in your addresses.
name: junction-a
rig:
  kind: visa
  generator: {model: keysight-33500, address: "TCPIP::awg.example::5025::SOCKET"}
  counter:
    model: keysight-53230
    address: "TCPIP::counter.example::5025::SOCKET"
    threshold: 100 mV           # about half of the amplified response, with its sign
  bias_resistance: 1 MOhm       # sets the current, so check it twice
pulse: {width: 100 us, period: 3.86 ms}
limits:
  max_current: 350 nA           # nothing above this is ever sent
search:
  interval: [0 nA, 300 nA]      # [-300 nA, 0 nA] for negative pulses
stop:
  width_precision: 1 %
simulation:                     # for dry runs only
  junction: {model: cloglog, midpoint: 250.85 nA, width: 12.84 nA}
