# Two injection pumps that wear out in stages, and are inspected together.
# The system and all its numbers are invented. Costs are in thousands.
time_unit: months
mission_time: 10 years
tree:
  top: no-injection
  gates:
    no-injection: {type: or, inputs: [pumps, choke]}
    pumps: {type: wsp, inputs: [duty-pump, standby-pump]}
  labels:
    no-injection: Loss of water injection
    duty-pump: Duty pump fails
    standby-pump: Standby pump fails
    choke: Choke valve blocks
# A gamma life of shape 4 has four exponential stages.
lifetimes:
  duty-pump: {distribution: gamma, shape: 4, scale: 9 months}
  standby-pump: {distribution: gamma, shape: 4, scale: 9 months}
probabilities:
  choke: {model: exponential, rate: 0.02 per year}
dormancy:
  standby-pump: 0.3
repairs:
  # The wear shows once three stages are done. Renewing a worn pump is cheaper than a failed one.
  pumps: {visible_from: 3, cost: 400, preventive_cost: 150}
  choke: {mttr: 2 weeks, cost: 60}
inspections:
  survey: {events: [pumps], interval: 12 months, cost: 40}
failure_cost: 500
downtime_cost: 900 per month
