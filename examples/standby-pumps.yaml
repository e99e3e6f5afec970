# A dynamic fault tree: two injection stations that share a standby pump.
# The system and all its numbers are invented. Run it with:  riskq run standby-pumps.yaml
analysis: dynamic-fta
name: Loss of water injection
input:
  time_unit: hours
  mission_time: 1 year
  tree:
    top: no-injection
    gates:
      no-injection: {type: or, inputs: [both-stations, blackout]}
      both-stations: {type: and, inputs: [station-A, station-B]}
      # A station starts on its first pump. The first station to need the standby keeps it.
      station-A: {type: wsp, inputs: [pump-A, standby]}
      station-B: {type: wsp, inputs: [pump-B, standby]}
      # The switch matters only if it is stuck before the main supply fails.
      blackout: {type: pand, inputs: [switch, main-supply]}
      # Without its cooler, pump B fails at once. A dependency has no output.
      overheating: {type: fdep, inputs: [cooler, pump-B]}
    labels:
      no-injection: Loss of water injection
      both-stations: Both stations are down
      blackout: No changeover to the reserve supply
      pump-A: Pump A fails
      pump-B: Pump B fails
      standby: Standby pump fails
      cooler: Cooler of pump B fails
      switch: Changeover switch sticks
      main-supply: Main supply fails
  probabilities:
    pump-A: {model: exponential, rate: 3e-5}
    pump-B: {model: exponential, rate: 3e-5}
    standby: {model: exponential, rate: 5e-5}
    cooler: {model: exponential, rate: 1e-5}
    switch: {model: exponential, rate: 2e-6}
    main-supply: {model: exponential, rate: 0.5 per year}
  # While it waits, the standby pump ages a fifth as fast as in use.
  dormancy:
    standby: 0.2
