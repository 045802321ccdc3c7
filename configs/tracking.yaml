# Follows a drifting junction, simulated: one quick curve a minute, for an hour.
name: tracking
rig:
  kind: simulated
  burst_overhead: 0.8816 s
pulse: {width: 100 us, period: 3.86 ms}
search: {interval: [0 nA, 300 nA], method: quick}
stop: {midpoint_precision: 150 pA}
sweep:
  - name: repeat
    values: 60                  # how many curves
    every: 1 min                # from one start to the next; leave out to run back to back
simulation:
  junction:
    midpoint: 250.85 nA
    width: 12.84 nA
    drift: 0.043 nA/sqrt(s)     # a random walk of the midpoint
    jumps: [{time: 40 min, by: -20 nA}]
