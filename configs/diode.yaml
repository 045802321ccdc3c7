# Both polarities at each flux, which gives the diode efficiency. Rehearse it with --dry-run.
name: diode
rig:
  kind: visa
  generator: {model: keysight-33500, address: "TCPIP::awg.example::5025::SOCKET"}
  counter:
    model: keysight-53230
    address: "TCPIP::counter.example::5025::SOCKET"
    threshold: 100 mV           # for polarity 1; it changes sign with the pulses
  bias_resistance: 1 MOhm
pulse: {width: 100 us, period: 3.86 ms}
limits: {max_current: 350 nA}
search: {interval: [0 nA, 300 nA], method: quick}
stop: {width_precision: 5 %}
sweep:
  - name: coil
    values: {from: 0 mA, to: 0.3 mA, points: 7}
    instrument:
      model: yokogawa-gs200
      address: "TCPIP::source.example::7655::SOCKET"
      limit: 2 mA
      ramp: 0.1 mA/s
  - {name: polarity, values: [1, -1]}
simulation:                     # for dry runs only
  junction: {midpoint: 230 nA, width: 12 nA, diode: 6 %, squid: {period: 1 mA}}
