# The six-bus market of Ruiz and Conejo (2009), from a public transcription of its tables.
# As given here no line binds. Set the limit of line 3-6 to 230 for their first congested case.
# The paper's ramps of 90 MW an hour (210 for S2) are left out: add `ramp_up` and `ramp_down`.
format: 1
name: six-bus
description: One strategic owner of four units against a fringe (Ruiz and Conejo, 2009)
periods: 24
market: {price_floor: 0, price_cap: 100, tick: 0.001}
network:
  lines:
    - {from: 1, to: 2, reactance: 0.10625, limit: 500}
    - {from: 1, to: 3, reactance: 0.10625, limit: 500}
    - {from: 2, to: 3, reactance: 0.10625, limit: 500}
    - {from: 2, to: 4, reactance: 0.10625, limit: 500}
    - {from: 3, to: 6, reactance: 0.10625, limit: 500}
    - {from: 4, to: 5, reactance: 0.10625, limit: 500}
    - {from: 4, to: 6, reactance: 0.10625, limit: 500}
    - {from: 5, to: 6, reactance: 0.10625, limit: 500}
agents:
  - name: owner
    kind: genco
    strategy: mpec
    units:
      - name: S1
        bus: 1
        blocks: [{mw: 54.25, price: 9.92}, {mw: 38.75, price: 10.25}, {mw: 31, price: 10.68}, {mw: 31, price: 11.26}]
      - name: S2
        bus: 2
        blocks: [{mw: 25, price: 18.6}, {mw: 25, price: 20.03}, {mw: 20, price: 21.67}, {mw: 20, price: 22.72}]
      - name: S3
        bus: 3
        blocks: [{mw: 54.25, price: 9.92}, {mw: 38.75, price: 10.25}, {mw: 31, price: 10.68}, {mw: 31, price: 11.26}]
      - name: S4
        bus: 6
        blocks: [{mw: 68.95, price: 10.08}, {mw: 49.25, price: 10.66}, {mw: 39.4, price: 11.09}, {mw: 39.4, price: 11.72}]
  - name: rivals
    kind: genco
    units:
      - name: O1
        bus: 1
        blocks: [{mw: 140, price: 19.2}, {mw: 97.5, price: 20.32}, {mw: 52.5, price: 21.22}, {mw: 70, price: 22.13}]
      - name: O2
        bus: 2
        blocks: [{mw: 68.95, price: 10.08}, {mw: 49.25, price: 10.66}, {mw: 39.4, price: 11.09}, {mw: 39.4, price: 11.72}]
      - name: O3
        bus: 3
        blocks: [{mw: 68.95, price: 10.08}, {mw: 49.25, price: 10.66}, {mw: 39.4, price: 11.09}, {mw: 39.4, price: 11.72}]
      - name: O4
        bus: 5
        blocks: [{mw: 54.25, price: 9.92}, {mw: 38.75, price: 10.25}, {mw: 31, price: 10.68}, {mw: 31, price: 11.26}]
  - name: demand
    kind: consumer
    loads:
      - name: D3
        bus: 3
        blocks:
          - mw: 171
            price: &bid1 [17.43, 17.25, 17.216, 17.216, 16.886, 16.886, 17.25, 17.94, 19.232,
                          20.378, 24.968, 25, 25, 24.968, 20.378, 20.378, 20.876, 25, 25, 25, 25,
                          24.968, 19.532, 17.94]
          - mw: 4.75
            price: &bid2 [17.25, 17.216, 16.886, 16.886, 16.79, 16.79, 17.216, 17.612, 18.932,
                          19.992, 22.628, 24.968, 24.968, 22.628, 19.922, 19.922, 20.606, 24.968,
                          24.968, 24.968, 24.968, 22.628, 19.232, 17.612]
          - mw: 4.75
            price: &bid3 [17.216, 16.886, 16.79, 16.79, 16.38, 16.38, 16.886, 17.43, 18.806,
                          19.532, 20.876, 22.628, 22.628, 20.876, 19.532, 19.532, 20.378, 22.628,
                          22.628, 22.628, 22.628, 20.876, 18.932, 17.43]
          - mw: 4.75
            price: &bid4 [16.886, 16.79, 16.38, 16.38, 16.32, 16.32, 16.79, 17.25, 18.344, 19.232,
                          20.606, 20.876, 20.876, 20.606, 19.232, 19.232, 19.992, 20.876, 20.876,
                          20.876, 20.876, 20.606, 18.806, 17.25]
          - mw: 4.75
            price: &bid5 [16.79, 16.38, 16.32, 16.32, 16.13, 16.13, 16.38, 17.216, 18.152, 18.932,
                          20.378, 20.606, 20.606, 20.378, 18.932, 18.932, 19.532, 20.606, 20.606,
                          20.606, 20.606, 20.378, 18.344, 17.216]
      - name: D4
        bus: 4
        blocks:
          - {mw: 243, price: *bid1}
          - {mw: 6.75, price: *bid2}
          - {mw: 6.75, price: *bid3}
          - {mw: 6.75, price: *bid4}
          - {mw: 6.75, price: *bid5}
      - name: D5
        bus: 5
        blocks:
          - {mw: 243, price: *bid1}
          - {mw: 6.75, price: *bid2}
          - {mw: 6.75, price: *bid3}
          - {mw: 6.75, price: *bid4}
          - {mw: 6.75, price: *bid5}
      - name: D6
        bus: 6
        blocks:
          - {mw: 243, price: *bid1}
          - {mw: 6.75, price: *bid2}
          - {mw: 6.75, price: *bid3}
          - {mw: 6.75, price: *bid4}
          - {mw: 6.75, price: *bid5}
