# What do the inspection's interval and its thoroughness do to cost and unavailability?
# The system and all its numbers are invented.
analysis: study
name: Inspection policy for the injection pumps
input:
  job:
    analysis: dynamic-fta
    model: models/injection-pumps.yaml
  measures: [cost, mean_unavailability, expected_failures]
  vary:
    # A better instrument sees the wear at an earlier stage.
    repairs.pumps.visible_from: [2, 3, 4]
    inspections.survey.interval: [3 months, 6 months, 1 year, 2 years]
