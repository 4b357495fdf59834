rest:
  - resource: {{ address }}/home-assistant.json
    scan_interval: 1800
    sensor:
      - name: Strompreise
{% raw %}        value_template: "{{ value_json.data | count }}"
        json_attributes:
          - data
          - attribution
template:
  - sensor:
      - name: Strompreis
        unit_of_measurement: EUR/kWh
        state: |
          {% set t = utcnow().strftime('%Y-%m-%dT%H:%M:%SZ') %}
          {{ (state_attr('sensor.strompreise', 'data') or [])
             | selectattr('start_time', 'le', t)
             | selectattr('end_time', 'gt', t)
             | map(attribute='price_per_kwh')
             | first | default(none) }}{% endraw %}
