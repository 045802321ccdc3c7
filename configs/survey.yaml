# The paper's survey, on simulated anglers: "If your fishing trip had cost x dollars more today,
# would you still have gone?" For real answers, make rig.kind manual, or use jswitch ask and tell.
name: survey
factor: {name: extra cost, unit: USD, response: would still go, direction: falling, step: 1 USD}
rig:
  kind: simulated
  stage_cost: 2                 # a call to the server takes as long as two answers
model: logit
search: {interval: [1 USD, 1000 USD], pulses: 5}
stop: {max_pulses: 300}         # answers in all
simulation:
  junction: {model: logit, midpoint: 120 USD, width: 110 USD}
