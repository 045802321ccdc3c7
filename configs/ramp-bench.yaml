# Current ramps on a real bench. Rehearse it as it stands with --dry-run, then put in your addresses.
name: ramp-bench
rig:
  kind: visa
  generator: {model: keysight-33500, address: "TCPIP::awg.example::5025::SOCKET"}
  counter:                      # the junction on input 1, and the generator's Sync on input 2
    model: keysight-53230
    address: "TCPIP::counter.example::5025::SOCKET"
    threshold: 100 mV           # about half of the amplified response, with its sign
  bias_resistance: 1 MOhm       # sets the current, so check it twice
ramp:
  top: 1 uA
  rate: 1 mA/s
  rest: 1 ms
  delay: 2 us                   # of the filters and the amplifier; `check --bench` measures it
limits:
  max_current: 1 uA             # nothing above this is ever sent
stop:
  width_precision: 1 %
simulation:                     # for dry runs only
  junction: {model: escape, critical_current: 1 uA, capacitance: 100 fF, temperature: 300 mK}
