# The IEEE 24-bus system as updated by Ordoudis, Pinson, Morales and Zugno (2016), with their
# tighter limits on lines 15-21, 14-16 and 13-23.
# assumed: each unit is four equal blocks at 0.9, 1, 1.1 and 1.2 times (its offer price + 1), with
# no ramps; each load bids 80% of its MW at 80 and 5% each at 45, 35, 28 and 22; the ownership.
format: 1
name: rts24-oligopoly
description: Three strategic GenCos on the congested IEEE 24-bus market
periods: 24
market: {price_floor: 0, price_cap: 200, tick: 0.01}
network:
  lines:
    - {from: 1, to: 2, reactance: 0.0146, limit: 175}
    - {from: 1, to: 3, reactance: 0.2253, limit: 175}
    - {from: 1, to: 5, reactance: 0.0907, limit: 350}
    - {from: 2, to: 4, reactance: 0.1356, limit: 175}
    - {from: 2, to: 6, reactance: 0.205, limit: 175}
    - {from: 3, to: 9, reactance: 0.1271, limit: 175}
    - {from: 3, to: 24, reactance: 0.084, limit: 400}
    - {from: 4, to: 9, reactance: 0.111, limit: 175}
    - {from: 5, to: 10, reactance: 0.094, limit: 350}
    - {from: 6, to: 10, reactance: 0.0642, limit: 175}
    - {from: 7, to: 8, reactance: 0.0652, limit: 350}
    - {from: 8, to: 9, reactance: 0.1762, limit: 175}
    - {from: 8, to: 10, reactance: 0.1762, limit: 175}
    - {from: 9, to: 11, reactance: 0.084, limit: 400}
    - {from: 9, to: 12, reactance: 0.084, limit: 400}
    - {from: 10, to: 11, reactance: 0.084, limit: 400}
    - {from: 10, to: 12, reactance: 0.084, limit: 400}
    - {from: 11, to: 13, reactance: 0.0488, limit: 500}
    - {from: 11, to: 14, reactance: 0.0426, limit: 500}
    - {from: 12, to: 13, reactance: 0.0488, limit: 500}
    - {from: 12, to: 23, reactance: 0.0985, limit: 500}
    - {from: 13, to: 23, reactance: 0.0884, limit: 250}
    - {from: 14, to: 16, reactance: 0.0594, limit: 250}
    - {from: 15, to: 16, reactance: 0.0172, limit: 500}
    - {from: 15, to: 21, reactance: 0.0249, limit: 400}
    - {from: 15, to: 24, reactance: 0.0529, limit: 500}
    - {from: 16, to: 17, reactance: 0.0263, limit: 500}
    - {from: 16, to: 19, reactance: 0.0234, limit: 500}
    - {from: 17, to: 18, reactance: 0.0143, limit: 500}
    - {from: 17, to: 22, reactance: 0.1069, limit: 500}
    - {from: 18, to: 21, reactance: 0.0132, limit: 1000}
    - {from: 19, to: 20, reactance: 0.0203, limit: 1000}
    - {from: 20, to: 23, reactance: 0.0112, limit: 1000}
    - {from: 21, to: 22, reactance: 0.0692, limit: 500}
agents:
  - name: east
    kind: genco
    strategy: mpec
    units:
      - name: U3
        bus: 7
        blocks: [{mw: 87.5, price: 19.53}, {mw: 87.5, price: 21.7}, {mw: 87.5, price: 23.87}, {mw: 87.5, price: 26.04}]
  - name: central
    kind: genco
    strategy: mpec
    units:
      - name: U4
        bus: 13
        blocks: [{mw: 147.75, price: 19.737}, {mw: 147.75, price: 21.93}, {mw: 147.75, price: 24.123}, {mw: 147.75, price: 26.316}]
  - name: north
    kind: genco
    strategy: mpec
    units:
      - name: U11
        bus: 23
        blocks: [{mw: 77.5, price: 10.368}, {mw: 77.5, price: 11.52}, {mw: 77.5, price: 12.672}, {mw: 77.5, price: 13.824}]
      - name: U12
        bus: 23
        blocks: [{mw: 87.5, price: 10.701}, {mw: 87.5, price: 11.89}, {mw: 87.5, price: 13.079}, {mw: 87.5, price: 14.268}]
  - name: fringe
    kind: genco
    fringe: true
    units:
      - name: U1
        bus: 1
        blocks: [{mw: 38, price: 12.888}, {mw: 38, price: 14.32}, {mw: 38, price: 15.752}, {mw: 38, price: 17.184}]
      - name: U2
        bus: 2
        blocks: [{mw: 38, price: 12.888}, {mw: 38, price: 14.32}, {mw: 38, price: 15.752}, {mw: 38, price: 17.184}]
      - name: U5
        bus: 15
        blocks: [{mw: 15, price: 24.399}, {mw: 15, price: 27.11}, {mw: 15, price: 29.821}, {mw: 15, price: 32.532}]
      - name: U6
        bus: 15
        blocks: [{mw: 38.75, price: 10.368}, {mw: 38.75, price: 11.52}, {mw: 38.75, price: 12.672}, {mw: 38.75, price: 13.824}]
      - name: U7
        bus: 16
        blocks: [{mw: 38.75, price: 10.368}, {mw: 38.75, price: 11.52}, {mw: 38.75, price: 12.672}, {mw: 38.75, price: 13.824}]
      - name: U8
        bus: 18
        blocks: [{mw: 100, price: 6.318}, {mw: 100, price: 7.02}, {mw: 100, price: 7.722}, {mw: 100, price: 8.424}]
      - name: U9
        bus: 21
        blocks: [{mw: 100, price: 5.823}, {mw: 100, price: 6.47}, {mw: 100, price: 7.117}, {mw: 100, price: 7.764}]
      - name: U10
        bus: 22
        blocks: [{mw: 75, price: 0.9}, {mw: 75, price: 1}, {mw: 75, price: 1.1}, {mw: 75, price: 1.2}]
  - name: demand
    kind: consumer
    # The loads below are at the peak of 2,650.5 MW.
    profile: [0.67, 0.63, 0.6, 0.59, 0.59, 0.6, 0.74, 0.86, 0.95, 0.96, 0.96, 0.95, 0.95, 0.95,
              0.93, 0.93, 0.99, 1, 1, 0.96, 0.91, 0.83, 0.73, 0.63]
    loads:
      - name: D1
        bus: 1
        blocks: [{mw: 80.5752, price: 80}, {mw: 5.03595, price: 45}, {mw: 5.03595, price: 35},
                 {mw: 5.03595, price: 28}, {mw: 5.03595, price: 22}]
      - name: D2
        bus: 2
        blocks: [{mw: 72.0936, price: 80}, {mw: 4.50585, price: 45}, {mw: 4.50585, price: 35},
                 {mw: 4.50585, price: 28}, {mw: 4.50585, price: 22}]
      - name: D3
        bus: 3
        blocks: [{mw: 133.5852, price: 80}, {mw: 8.349075, price: 45}, {mw: 8.349075, price: 35},
                 {mw: 8.349075, price: 28}, {mw: 8.349075, price: 22}]
      - name: D4
        bus: 4
        blocks: [{mw: 55.1304, price: 80}, {mw: 3.44565, price: 45}, {mw: 3.44565, price: 35},
                 {mw: 3.44565, price: 28}, {mw: 3.44565, price: 22}]
      - name: D5
        bus: 5
        blocks: [{mw: 53.01, price: 80}, {mw: 3.313125, price: 45}, {mw: 3.313125, price: 35},
                 {mw: 3.313125, price: 28}, {mw: 3.313125, price: 22}]
      - name: D6
        bus: 6
        blocks: [{mw: 101.7792, price: 80}, {mw: 6.3612, price: 45}, {mw: 6.3612, price: 35},
                 {mw: 6.3612, price: 28}, {mw: 6.3612, price: 22}]
      - name: D7
        bus: 7
        blocks: [{mw: 93.2976, price: 80}, {mw: 5.8311, price: 45}, {mw: 5.8311, price: 35},
                 {mw: 5.8311, price: 28}, {mw: 5.8311, price: 22}]
      - name: D8
        bus: 8
        blocks: [{mw: 127.224, price: 80}, {mw: 7.9515, price: 45}, {mw: 7.9515, price: 35},
                 {mw: 7.9515, price: 28}, {mw: 7.9515, price: 22}]
      - name: D9
        bus: 9
        blocks: [{mw: 129.3444, price: 80}, {mw: 8.084025, price: 45}, {mw: 8.084025, price: 35},
                 {mw: 8.084025, price: 28}, {mw: 8.084025, price: 22}]
      - name: D10
        bus: 10
        blocks: [{mw: 144.1872, price: 80}, {mw: 9.0117, price: 45}, {mw: 9.0117, price: 35},
                 {mw: 9.0117, price: 28}, {mw: 9.0117, price: 22}]
      - name: D13
        bus: 13
        blocks: [{mw: 197.1972, price: 80}, {mw: 12.324825, price: 45}, {mw: 12.324825, price: 35},
                 {mw: 12.324825, price: 28}, {mw: 12.324825, price: 22}]
      - name: D14
        bus: 14
        blocks: [{mw: 144.1872, price: 80}, {mw: 9.0117, price: 45}, {mw: 9.0117, price: 35},
                 {mw: 9.0117, price: 28}, {mw: 9.0117, price: 22}]
      - name: D15
        bus: 15
        blocks: [{mw: 235.3644, price: 80}, {mw: 14.710275, price: 45}, {mw: 14.710275, price: 35},
                 {mw: 14.710275, price: 28}, {mw: 14.710275, price: 22}]
      - name: D16
        bus: 16
        blocks: [{mw: 74.214, price: 80}, {mw: 4.638375, price: 45}, {mw: 4.638375, price: 35},
                 {mw: 4.638375, price: 28}, {mw: 4.638375, price: 22}]
      - name: D18
        bus: 18
        blocks: [{mw: 248.0868, price: 80}, {mw: 15.505425, price: 45}, {mw: 15.505425, price: 35},
                 {mw: 15.505425, price: 28}, {mw: 15.505425, price: 22}]
      - name: D19
        bus: 19
        blocks: [{mw: 135.7056, price: 80}, {mw: 8.4816, price: 45}, {mw: 8.4816, price: 35},
                 {mw: 8.4816, price: 28}, {mw: 8.4816, price: 22}]
      - name: D20
        bus: 20
        blocks: [{mw: 95.418, price: 80}, {mw: 5.963625, price: 45}, {mw: 5.963625, price: 35},
                 {mw: 5.963625, price: 28}, {mw: 5.963625, price: 22}]
