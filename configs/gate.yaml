# A gated junction against its gate voltage and the microwave power. Rehearse it with --dry-run.
name: gate
rig:
  kind: visa
  generator: {model: keysight-33500, address: "TCPIP::awg.example::5025::SOCKET"}
  counter: {model: keysight-53230, address: "TCPIP::counter.example::5025::SOCKET", threshold: 100 mV}
  bias_resistance: 1 MOhm
pulse: {width: 100 us, period: 3.86 ms}
limits: {max_current: 350 nA}
search: {interval: [0 nA, 300 nA], method: quick}
stop: {width_precision: 5 %}
sweep:
  - name: power                 # any instrument that takes lines of text
    values: [-20 dBm, -10 dBm]
    instrument:
      model: scpi
      address: "TCPIP::microwaves.example::5025::SOCKET"
      unit: dBm
      limit: [-30 dBm, 0 dBm]
      setup: ["OUTP ON"]
      set: "SOUR:POW {value}"
      read: "SOUR:POW?"
  - name: gate
    values: {from: -1.6 V, to: 0 V, points: 17}
    instrument:
      model: yokogawa-gs200
      address: "TCPIP::source.example::7655::SOCKET"
      limit: 2 V
      ramp: 0.1 V/s
simulation:                     # for dry runs only; this junction does not feel the microwaves
  junction:
    model: escape
    critical_current: 280 nA
    capacitance: 100 fF
    temperature: 100 mK
    gate: {pinch_off: -2 V, full: 0 V}
