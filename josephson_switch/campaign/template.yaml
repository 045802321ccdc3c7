# A bench campaign. Every quantity needs its unit.
#   jswitch run FILE --dry-run    rehearses it on emulators; no address below is touched
#   jswitch plan FILE             forecasts the time that it takes
#   jswitch check FILE --bench    proves the wiring, with the sample disconnected
name: junction-a
# notes: Cooldown 12, chip B3, new filters.   # any text, for the record and the report

rig:
  kind: visa                    # or simulated, which needs no instrument keys
  generator:
    model: keysight-33500       # or agilent-33220, agilent-33250, tektronix-afg
    address: "TCPIP::awg.example::5025::SOCKET"
  counter:
    model: keysight-53230       # or agilent-53131, srs-sr400
    address: "TCPIP::counter.example::5025::SOCKET"
    threshold: 100 mV           # about half of the amplified response
  bias_resistance: 1 MOhm       # sets the current, so check it twice
  attenuation: 0 dB             # between the generator and the bias resistor

pulse: {width: 100 us, period: 3.86 ms}

limits:
  max_current: 350 nA           # what the sample can take; nothing above it is ever sent

model: cloglog                  # or logit, probit

search:
  interval: [0 nA, 300 nA]      # never switches at one end, always at the other
  method: published             # or quick, which is faster; or grid, to see the whole curve

follow_up:
  criterion: quantiles          # measures the shape; d-optimal, width and midpoint assume it

stop:                           # when every precision is met, or any budget is spent
  width_precision: 1 %          # relative standard error
  # midpoint_precision: 50 pA
  max_time: 10 min

# readout: {false_rate: 0.5 %, miss_rate: 1 %}   # if known; otherwise the run checks for them

# sweep:                        # a curve at each value; the first axis is the outermost
#   - name: coil
#     values: {from: 0 mA, to: 1 mA, points: 101}
#     instrument:
#       model: yokogawa-gs200
#       address: "TCPIP::source.example::7655::SOCKET"
#       limit: 2 mA
#       ramp: 0.1 mA/s

simulation:                     # for dry runs only; a real run ignores it
  junction: {model: cloglog, midpoint: 250.85 nA, width: 12.84 nA}
