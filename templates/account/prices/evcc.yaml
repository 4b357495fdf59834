tariffs:
  currency: EUR
  grid:
    type: custom
    forecast:
      source: http
      uri: {{ address }}/evcc.json
