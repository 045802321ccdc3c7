# Escape temperature against the bath, on a simulated junction. Then:
#   jswitch escape DIR --capacitance 100fF --plot escape.pdf
name: temperature
rig:
  kind: simulated
  burst_overhead: 0.2 s
pulse: {width: 100 us, period: 1 ms}
search:
  interval: [0 nA, 1000 nA]
stop:
  width_precision: 1 %          # gives the escape temperature to about 1.5 %
sweep:
  - name: bath                  # values in kelvin make this a temperature axis
    values: {from: 25 mK, to: 500 mK, points: 20}
simulation:
  # Thermal escape and tunnelling together. The sweep takes the place of this temperature.
  junction: {model: escape, critical_current: 1 uA, capacitance: 100 fF, temperature: 25 mK}
