# The test market of Ye, Papadaskalopoulos, Kazempour and Strbac (2019), from their Table I.
# assumed: the paper gives no block sizes or demand. Each unit's first block is its minimum output and
# the other four are equal. Demand is the sum of the dispatch in Table IV, and has no price.
format: 1
name: seven-producers
description: A GenCo that marks up its costs in a unit-commitment market (Ye et al., 2019)
periods: 24
market: {clearing: commitment, pricing: marginal, uplift: none, price_floor: 0, price_cap: 1000}
agents:
  - name: P1
    kind: genco
    units:
      - name: U1
        blocks: [{mw: 3292, price: 6.2}, {mw: 823, price: 7.07}, {mw: 823, price: 7.42}, {mw: 823, price: 7.76}, {mw: 823, price: 8.11}]
        ramp_up: 1317
        ramp_down: 1317
        initial_mw: 5268
        commitment: {min_mw: 3292, no_load_cost: 18431, start_cost: 4000000, stop_cost: 800000, min_up: 24, min_down: 24, initially_on: true}
  - name: P2
    kind: genco
    units:
      - name: U2
        blocks: [{mw: 2880, price: 32.1}, {mw: 720, price: 34.72}, {mw: 720, price: 35.77}, {mw: 720, price: 36.82}, {mw: 720, price: 37.87}]
        ramp_up: 1152
        ramp_down: 1152
        initial_mw: 4608
        commitment: {min_mw: 2880, no_load_cost: 17005, start_cost: 325000, stop_cost: 28500, min_up: 20, min_down: 20, initially_on: true}
  - name: P3
    kind: genco
    units:
      - name: U3
        blocks: [{mw: 1512, price: 36.47}, {mw: 567.25, price: 38.49}, {mw: 567.25, price: 39.6}, {mw: 567.25, price: 40.7}, {mw: 567.25, price: 41.8}]
        ramp_up: 1512
        ramp_down: 1512
        initial_mw: 3025
        commitment: {min_mw: 1512, no_load_cost: 13755, start_cost: 142500, stop_cost: 18500, min_up: 16, min_down: 16, initially_on: true}
  - name: P4
    kind: genco
    strategy: {use: markup, max: 2, step: 0.0001}
    units:
      - name: U4
        blocks: [{mw: 667, price: 64.28}, {mw: 667, price: 72.84}, {mw: 667, price: 81.4}, {mw: 667, price: 89.97}, {mw: 667, price: 98.53}]
        ramp_up: 1334
        ramp_down: 1334
        initial_mw: 2668
        commitment: {min_mw: 667, no_load_cost: 9930, start_cost: 72000, stop_cost: 14400, min_up: 10, min_down: 10, initially_on: true}
  - name: P5
    kind: genco
    units:
      - name: U5
        blocks: [{mw: 650, price: 84.53}, {mw: 650.5, price: 93.6}, {mw: 650.5, price: 102.66}, {mw: 650.5, price: 111.73}, {mw: 650.5, price: 120.79}]
        ramp_up: 1951
        ramp_down: 1951
        initial_mw: 2602
        commitment: {min_mw: 650, no_load_cost: 9900, start_cost: 55000, stop_cost: 12000, min_up: 8, min_down: 8, initially_on: true}
  - name: P6
    kind: genco
    units:
      - name: U6
        blocks: [{mw: 288, price: 97.36}, {mw: 648, price: 105.02}, {mw: 648, price: 115.63}, {mw: 648, price: 126.24}, {mw: 648, price: 136.85}]
        ramp_up: 1728
        ramp_down: 1728
        initial_mw: 0
        commitment: {min_mw: 288, no_load_cost: 8570, start_cost: 31000, stop_cost: 10000, min_up: 5, min_down: 5, initially_on: false}
  - name: P7
    kind: genco
    units:
      - name: U7
        blocks: [{mw: 275, price: 102.69}, {mw: 618.25, price: 111.42}, {mw: 618.25, price: 123.51}, {mw: 618.25, price: 135.6}, {mw: 618.25, price: 147.69}]
        ramp_up: 2198
        ramp_down: 2198
        initial_mw: 0
        commitment: {min_mw: 275, no_load_cost: 7530, start_cost: 11200, stop_cost: 8400, min_up: 4, min_down: 4, initially_on: false}
  - name: demand
    kind: consumer
    loads:
      - name: D
        blocks:
          - mw: [17217, 17305, 16912, 16052, 15387, 16326, 19567, 22392, 23237, 23708, 23780, 23251,
                 22475, 22325, 22325, 23013, 25933, 26645, 25724, 24138, 22353, 20322, 18318, 16758]
