# The 24-bus study of Shafiekhani, Badri, Shafie-khah and Catalao, from their Table 1, whose 67.21
# is read as 21.67. Bids are those of Ruiz and Conejo (2009). Reactances and load shares are from
# Ordoudis, Pinson, Morales and Zugno (2016). As in the paper, no line is congested.
# assumed: the wind's rating and distribution; the plant's units are off at first; a line has no limit.
format: 1
name: vpp-24bus
description: A virtual power plant against a strategic GenCo, under seven scenarios (Shafiekhani et al.)
periods: 24
market: {price_floor: 0, price_cap: 50, tick: 0.01}
network:
  lines:
    - {from: 1, to: 2, reactance: 0.0146}
    - {from: 1, to: 3, reactance: 0.2253}
    - {from: 1, to: 5, reactance: 0.0907}
    - {from: 2, to: 4, reactance: 0.1356}
    - {from: 2, to: 6, reactance: 0.205}
    - {from: 3, to: 9, reactance: 0.1271}
    - {from: 3, to: 24, reactance: 0.084}
    - {from: 4, to: 9, reactance: 0.111}
    - {from: 5, to: 10, reactance: 0.094}
    - {from: 6, to: 10, reactance: 0.0642}
    - {from: 7, to: 8, reactance: 0.0652}
    - {from: 8, to: 9, reactance: 0.1762}
    - {from: 8, to: 10, reactance: 0.1762}
    - {from: 9, to: 11, reactance: 0.084}
    - {from: 9, to: 12, reactance: 0.084}
    - {from: 10, to: 11, reactance: 0.084}
    - {from: 10, to: 12, reactance: 0.084}
    - {from: 11, to: 13, reactance: 0.0488}
    - {from: 11, to: 14, reactance: 0.0426}
    - {from: 12, to: 13, reactance: 0.0488}
    - {from: 12, to: 23, reactance: 0.0985}
    - {from: 13, to: 23, reactance: 0.0884}
    - {from: 14, to: 16, reactance: 0.0594}
    - {from: 15, to: 16, reactance: 0.0172}
    - {from: 15, to: 21, reactance: 0.0249}
    - {from: 15, to: 24, reactance: 0.0529}
    - {from: 16, to: 17, reactance: 0.0263}
    - {from: 16, to: 19, reactance: 0.0234}
    - {from: 17, to: 18, reactance: 0.0143}
    - {from: 17, to: 22, reactance: 0.1069}
    - {from: 18, to: 21, reactance: 0.0132}
    - {from: 19, to: 20, reactance: 0.0203}
    - {from: 20, to: 23, reactance: 0.0112}
    - {from: 21, to: 22, reactance: 0.0692}
agents:
  - name: plant
    kind: vpp
    strategy: mpec
    units:
      - name: g1
        bus: 1
        blocks: [{mw: 25, price: 18.6}, {mw: 25, price: 20.03}, {mw: 20, price: 21.67}, {mw: 20, price: 22.72}]
        ramp_up: 210
        ramp_down: 210
        emissions: 1.2
        commitment: {start_cost: 715.2, min_up: 2, min_down: 2}
      - name: g2
        bus: 2
        blocks: [{mw: 15.2, price: 11.46}, {mw: 22.8, price: 11.96}, {mw: 22.8, price: 13.89}, {mw: 15.2, price: 15.97}]
        ramp_up: 60
        ramp_down: 60
        emissions: 1.1342
        commitment: {start_cost: 218.5, min_up: 2, min_down: 2}
      - name: g3
        bus: 7
        blocks: [{mw: 25, price: 18.6}, {mw: 25, price: 20.03}, {mw: 20, price: 21.67}, {mw: 20, price: 22.72}]
        ramp_up: 210
        ramp_down: 210
        emissions: 1.2
        commitment: {start_cost: 715.2, min_up: 2, min_down: 2}
    wind:
      - name: wind
        bus: 7
        weibull:
          cut_in: 5
          rated_speed: 15
          cut_out: 45
          scenarios: 10
          rated_mw: 150   # assumed, as are the shape and the scale
          shape: 2
          scale: [8, 8, 8, 8, 8, 8, 9, 10, 11, 12, 12, 12, 12, 12, 12, 12, 11, 10, 9, 8, 8, 8, 8, 8]
    interruptible:   # 40% of the load at each bus
      - {name: IL1, bus: 1, mw: 15.2, price: 15}
      - {name: IL2, bus: 2, mw: 13.6, price: 10}
      - {name: IL3, bus: 7, mw: 17.6, price: 15}
    regulation: {up: 1.3, down: 0.7}
    beliefs: &beliefs
      # assumed: the paper's standard deviation of 3.5, over the rivals' mean price of 16.5
      rival_prices: {normal: {sd: 0.21, scenarios: 7}}
  - name: genco
    kind: genco
    strategy: mpec
    beliefs: *beliefs
    units:
      - name: R6
        bus: 21
        blocks: [{mw: 54.25, price: 9.92}, {mw: 38.75, price: 10.25}, {mw: 31, price: 10.68}, {mw: 31, price: 11.26}]
        ramp_up: 90
        ramp_down: 90
      - name: R7
        bus: 23
        blocks: [{mw: 140, price: 19.2}, {mw: 97.5, price: 20.32}, {mw: 52.5, price: 21.22}, {mw: 70, price: 22.13}]
        ramp_up: 120
        ramp_down: 120
  - name: rivals
    kind: genco
    units:
      - name: R1
        bus: 11
        blocks: [{mw: 54.25, price: 9.92}, {mw: 38.75, price: 10.25}, {mw: 31, price: 10.68}, {mw: 31, price: 11.26}]
        ramp_up: 90
        ramp_down: 90
      - name: R2
        bus: 15
        blocks: [{mw: 140, price: 19.2}, {mw: 97.5, price: 20.32}, {mw: 52.5, price: 21.22}, {mw: 70, price: 22.13}]
        ramp_up: 120
        ramp_down: 120
      - name: R3
        bus: 16
        blocks: [{mw: 68.95, price: 10.08}, {mw: 49.25, price: 10.66}, {mw: 39.4, price: 11.09}, {mw: 39.4, price: 11.72}]
        ramp_up: 90
        ramp_down: 90
      - name: R4
        bus: 18
        blocks: [{mw: 68.95, price: 10.08}, {mw: 49.25, price: 10.66}, {mw: 39.4, price: 11.09}, {mw: 39.4, price: 11.72}]
        ramp_up: 90
        ramp_down: 90
      - name: R5
        bus: 22
        blocks: [{mw: 140, price: 19.2}, {mw: 97.5, price: 20.32}, {mw: 52.5, price: 21.22}, {mw: 70, price: 22.13}]
        ramp_up: 120
        ramp_down: 120
  - name: demand
    kind: consumer
    loads:
      - name: D1
        bus: 1
        blocks:
          - mw: 34.2
            price: &bid1 [17.43, 17.25, 17.216, 17.216, 16.886, 16.886, 17.25, 17.94, 19.232,
                          20.378, 24.968, 25, 25, 24.968, 20.378, 20.378, 20.876, 25, 25, 25, 25,
                          24.968, 19.532, 17.94]
          - mw: 0.95
            price: &bid2 [17.25, 17.216, 16.886, 16.886, 16.79, 16.79, 17.216, 17.612, 18.932,
                          19.992, 22.628, 24.968, 24.968, 22.628, 19.922, 19.922, 20.606, 24.968,
                          24.968, 24.968, 24.968, 22.628, 19.232, 17.612]
          - mw: 0.95
            price: &bid3 [17.216, 16.886, 16.79, 16.79, 16.38, 16.38, 16.886, 17.43, 18.806,
                          19.532, 20.876, 22.628, 22.628, 20.876, 19.532, 19.532, 20.378, 22.628,
                          22.628, 22.628, 22.628, 20.876, 18.932, 17.43]
          - mw: 0.95
            price: &bid4 [16.886, 16.79, 16.38, 16.38, 16.32, 16.32, 16.79, 17.25, 18.344, 19.232,
                          20.606, 20.876, 20.876, 20.606, 19.232, 19.232, 19.992, 20.876, 20.876,
                          20.876, 20.876, 20.606, 18.806, 17.25]
          - mw: 0.95
            price: &bid5 [16.79, 16.38, 16.32, 16.32, 16.13, 16.13, 16.38, 17.216, 18.152, 18.932,
                          20.378, 20.606, 20.606, 20.378, 18.932, 18.932, 19.532, 20.606, 20.606,
                          20.606, 20.606, 20.378, 18.344, 17.216]
      - name: D2
        bus: 2
        blocks: [{mw: 30.6, price: *bid1}, {mw: 0.85, price: *bid2}, {mw: 0.85, price: *bid3},
                 {mw: 0.85, price: *bid4}, {mw: 0.85, price: *bid5}]
      - name: D3
        bus: 3
        blocks: [{mw: 56.7, price: *bid1}, {mw: 1.575, price: *bid2}, {mw: 1.575, price: *bid3},
                 {mw: 1.575, price: *bid4}, {mw: 1.575, price: *bid5}]
      - name: D4
        bus: 4
        blocks: [{mw: 23.4, price: *bid1}, {mw: 0.65, price: *bid2}, {mw: 0.65, price: *bid3},
                 {mw: 0.65, price: *bid4}, {mw: 0.65, price: *bid5}]
      - name: D5
        bus: 5
        blocks: [{mw: 22.5, price: *bid1}, {mw: 0.625, price: *bid2}, {mw: 0.625, price: *bid3},
                 {mw: 0.625, price: *bid4}, {mw: 0.625, price: *bid5}]
      - name: D6
        bus: 6
        blocks: [{mw: 43.2, price: *bid1}, {mw: 1.2, price: *bid2}, {mw: 1.2, price: *bid3},
                 {mw: 1.2, price: *bid4}, {mw: 1.2, price: *bid5}]
      - name: D7
        bus: 7
        blocks: [{mw: 39.6, price: *bid1}, {mw: 1.1, price: *bid2}, {mw: 1.1, price: *bid3},
                 {mw: 1.1, price: *bid4}, {mw: 1.1, price: *bid5}]
      - name: D8
        bus: 8
        blocks: [{mw: 54, price: *bid1}, {mw: 1.5, price: *bid2}, {mw: 1.5, price: *bid3},
                 {mw: 1.5, price: *bid4}, {mw: 1.5, price: *bid5}]
      - name: D9
        bus: 9
        blocks: [{mw: 54.9, price: *bid1}, {mw: 1.525, price: *bid2}, {mw: 1.525, price: *bid3},
                 {mw: 1.525, price: *bid4}, {mw: 1.525, price: *bid5}]
      - name: D10
        bus: 10
        blocks: [{mw: 61.2, price: *bid1}, {mw: 1.7, price: *bid2}, {mw: 1.7, price: *bid3},
                 {mw: 1.7, price: *bid4}, {mw: 1.7, price: *bid5}]
      - name: D13
        bus: 13
        blocks: [{mw: 83.7, price: *bid1}, {mw: 2.325, price: *bid2}, {mw: 2.325, price: *bid3},
                 {mw: 2.325, price: *bid4}, {mw: 2.325, price: *bid5}]
      - name: D14
        bus: 14
        blocks: [{mw: 61.2, price: *bid1}, {mw: 1.7, price: *bid2}, {mw: 1.7, price: *bid3},
                 {mw: 1.7, price: *bid4}, {mw: 1.7, price: *bid5}]
      - name: D15
        bus: 15
        blocks: [{mw: 99.9, price: *bid1}, {mw: 2.775, price: *bid2}, {mw: 2.775, price: *bid3},
                 {mw: 2.775, price: *bid4}, {mw: 2.775, price: *bid5}]
      - name: D16
        bus: 16
        blocks: [{mw: 31.5, price: *bid1}, {mw: 0.875, price: *bid2}, {mw: 0.875, price: *bid3},
                 {mw: 0.875, price: *bid4}, {mw: 0.875, price: *bid5}]
      - name: D18
        bus: 18
        blocks: [{mw: 105.3, price: *bid1}, {mw: 2.925, price: *bid2}, {mw: 2.925, price: *bid3},
                 {mw: 2.925, price: *bid4}, {mw: 2.925, price: *bid5}]
      - name: D19
        bus: 19
        blocks: [{mw: 57.6, price: *bid1}, {mw: 1.6, price: *bid2}, {mw: 1.6, price: *bid3},
                 {mw: 1.6, price: *bid4}, {mw: 1.6, price: *bid5}]
      - name: D20
        bus: 20
        blocks: [{mw: 40.5, price: *bid1}, {mw: 1.125, price: *bid2}, {mw: 1.125, price: *bid3},
                 {mw: 1.125, price: *bid4}, {mw: 1.125, price: *bid5}]
