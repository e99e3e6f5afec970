# Which inspection policy costs least over ten years, with failures and downtime counted?
# The system and all its numbers are invented. Costs are in thousands.
analysis: optimiser
name: Best inspection policy for the injection pumps
input:
  job:
    analysis: dynamic-fta
    model: models/injection-pumps.yaml
    input: {outputs: [availability]}
  measure: cost
  decisions:
    months-between-surveys: {min: 2, max: 24, integer: true, set: inspections.survey.interval}
    instrument:
      options:
        - {name: visual}
        - {name: vibration probe, cost: 120, set: {repairs.pumps.visible_from: 2}}
  # The capital that may be spent on an instrument.
  budget: 150
  population: 12
  generations: 8
