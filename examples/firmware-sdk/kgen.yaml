version: 1
sources: [firmware/dryer-1.1.dict]
out: dryer
only: [set_*, get_climate, beep]
queries:
  get_climate: {response: climate, repeatable: true}
