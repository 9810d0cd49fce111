# The 39-bus study of Mehdipourpicha and Bo (2021). They give the owner's buses and the scenarios'
# probabilities. The grid, capacities and loads are the IEEE 39-bus case of pglib-opf (CC BY 4.0),
# with taps folded into the reactances and its line limits removed.
# assumed: each unit offers 60% at pglib's cost and 40% at 1.1 times that; the owner's ramps are half
# its capacities; each load bids 80% and 20% at twice the prices of the paper's Table 3; real-time
# prices are twice its Table 4; the scenarios' factors; the virtual limits, collateral and budget.
format: 1
name: virtual-39bus
description: Three units and four virtual positions under 28 scenarios (Mehdipourpicha and Bo, 2021)
periods: 24
market: {price_floor: 0, price_cap: 80, tick: 0.001}
network:
  lines:
    - {from: 1, to: 2, reactance: 0.0411}
    - {from: 1, to: 39, reactance: 0.025}
    - {from: 2, to: 3, reactance: 0.0151}
    - {from: 2, to: 25, reactance: 0.0086}
    - {from: 2, to: 30, reactance: 0.018552}
    - {from: 3, to: 4, reactance: 0.0213}
    - {from: 3, to: 18, reactance: 0.0133}
    - {from: 4, to: 5, reactance: 0.0128}
    - {from: 4, to: 14, reactance: 0.0129}
    - {from: 5, to: 6, reactance: 0.0026}
    - {from: 5, to: 8, reactance: 0.0112}
    - {from: 6, to: 7, reactance: 0.0092}
    - {from: 6, to: 11, reactance: 0.0082}
    - {from: 6, to: 31, reactance: 0.02675}
    - {from: 7, to: 8, reactance: 0.0046}
    - {from: 8, to: 9, reactance: 0.0363}
    - {from: 9, to: 39, reactance: 0.025}
    - {from: 10, to: 11, reactance: 0.0043}
    - {from: 10, to: 13, reactance: 0.0043}
    - {from: 10, to: 32, reactance: 0.0214}
    - {from: 12, to: 11, reactance: 0.043761}
    - {from: 12, to: 13, reactance: 0.043761}
    - {from: 13, to: 14, reactance: 0.0101}
    - {from: 14, to: 15, reactance: 0.0217}
    - {from: 15, to: 16, reactance: 0.0094}
    - {from: 16, to: 17, reactance: 0.0089}
    - {from: 16, to: 19, reactance: 0.0195}
    - {from: 16, to: 21, reactance: 0.0135}
    - {from: 16, to: 24, reactance: 0.0059}
    - {from: 17, to: 18, reactance: 0.0082}
    - {from: 17, to: 27, reactance: 0.0173}
    - {from: 19, to: 20, reactance: 0.014628}
    - {from: 19, to: 33, reactance: 0.015194}
    - {from: 20, to: 34, reactance: 0.018162}
    - {from: 21, to: 22, reactance: 0.014}
    - {from: 22, to: 23, reactance: 0.0096}
    - {from: 22, to: 35, reactance: 0.014657}
    - {from: 23, to: 24, reactance: 0.035}
    - {from: 23, to: 36, reactance: 0.0272}
    - {from: 25, to: 26, reactance: 0.0323}
    - {from: 25, to: 37, reactance: 0.02378}
    - {from: 26, to: 27, reactance: 0.0147}
    - {from: 26, to: 28, reactance: 0.0474}
    - {from: 26, to: 29, reactance: 0.0625}
    - {from: 28, to: 29, reactance: 0.0151}
    - {from: 29, to: 38, reactance: 0.01599}
agents:
  - name: owner
    kind: genco
    strategy: mpec
    units:
      - name: G34
        bus: 34
        blocks: [{mw: 304.8, price: 24.65}, {mw: 203.2, price: 27.12}]
        ramp_up: 254
        ramp_down: 254
      - name: G36
        bus: 36
        blocks: [{mw: 348, price: 18.16}, {mw: 232, price: 19.97}]
        ramp_up: 290
        ramp_down: 290
      - name: G39
        bus: 39
        blocks: [{mw: 660, price: 27.43}, {mw: 440, price: 30.18}]
        ramp_up: 550
        ramp_down: 550
    virtual:
      budget: 100000   # assumed
      positions:
        - name: V7
          bus: 7
          max_mw: 100   # assumed
          collateral: 20   # assumed
          real_time_price: &real_time [31.58, 30.76, 30.64, 30.64, 30.26, 30.26, 30.76, 32.44,
                                       34.3, 35.86, 38.76, 39.22, 39.22, 38.76, 38.86, 38.86,
                                       40.06, 42.22, 42.22, 42.22, 42.22, 41.76, 37.68, 35.44]
        - {name: V12, bus: 12, max_mw: 100, collateral: 20, real_time_price: *real_time}
        - {name: V18, bus: 18, max_mw: 100, collateral: 20, real_time_price: *real_time}
        - {name: V23, bus: 23, max_mw: 100, collateral: 20, real_time_price: *real_time}
    beliefs:   # the factors are assumed
      rival_prices:
        - {factor: 1, probability: 0.6}
        - {factor: 0.7, probability: 0.025}
        - {factor: 0.8, probability: 0.075}
        - {factor: 0.9, probability: 0.1}
        - {factor: 1.1, probability: 0.05}
        - {factor: 1.2, probability: 0.05}
        - {factor: 1.3, probability: 0.1}
      real_time_prices:
        - {factor: 1, probability: 0.8}
        - {factor: 1.25, probability: 0.075}
        - {factor: 0.8, probability: 0.075}
        - {factor: 1.5, probability: 0.05}
    risk: {alpha: 0.95, beta: 0}
  - name: rivals
    kind: genco
    units:
      - name: G30
        bus: 30
        blocks: [{mw: 624, price: 6.72}, {mw: 416, price: 7.4}]
      - name: G31
        bus: 31
        blocks: [{mw: 387.6, price: 14.71}, {mw: 258.4, price: 16.18}]
      - name: G32
        bus: 32
        blocks: [{mw: 435, price: 24.8}, {mw: 290, price: 27.29}]
      - name: G33
        bus: 33
        blocks: [{mw: 391.2, price: 34.84}, {mw: 260.8, price: 38.33}]
      - name: G35
        bus: 35
        blocks: [{mw: 412.2, price: 32.31}, {mw: 274.8, price: 35.54}]
      - name: G37
        bus: 37
        blocks: [{mw: 338.4, price: 31.55}, {mw: 225.6, price: 34.71}]
      - name: G38
        bus: 38
        blocks: [{mw: 519, price: 22.5}, {mw: 346, price: 24.75}]
  - name: demand
    kind: consumer
    loads:
      - name: D1
        bus: 1
        blocks:
          - mw: 78.08
            price: &first [34.86, 34.5, 34.44, 34.44, 33.78, 33.78, 34.5, 35.88, 38.46, 40.76,
                           49.94, 50, 50, 49.94, 40.76, 40.76, 41.76, 50, 50, 50, 50, 49.94,
                           39.06, 35.88]
          - mw: 19.52
            price: &second [33.58, 32.76, 32.64, 32.64, 32.26, 32.26, 32.76, 34.44, 36.3, 37.86,
                            40.76, 41.22, 41.22, 40.76, 37.86, 37.86, 39.06, 41.22, 41.22, 41.22,
                            41.22, 40.76, 36.68, 34.44]
      - {name: D3, bus: 3, blocks: [{mw: 257.6, price: *first}, {mw: 64.4, price: *second}]}
      - {name: D4, bus: 4, blocks: [{mw: 400, price: *first}, {mw: 100, price: *second}]}
      - {name: D7, bus: 7, blocks: [{mw: 187.04, price: *first}, {mw: 46.76, price: *second}]}
      - {name: D8, bus: 8, blocks: [{mw: 417.6, price: *first}, {mw: 104.4, price: *second}]}
      - {name: D9, bus: 9, blocks: [{mw: 5.2, price: *first}, {mw: 1.3, price: *second}]}
      - {name: D12, bus: 12, blocks: [{mw: 6.82, price: *first}, {mw: 1.71, price: *second}]}
      - {name: D15, bus: 15, blocks: [{mw: 256, price: *first}, {mw: 64, price: *second}]}
      - {name: D16, bus: 16, blocks: [{mw: 263.2, price: *first}, {mw: 65.8, price: *second}]}
      - {name: D18, bus: 18, blocks: [{mw: 126.4, price: *first}, {mw: 31.6, price: *second}]}
      - {name: D20, bus: 20, blocks: [{mw: 544, price: *first}, {mw: 136, price: *second}]}
      - {name: D21, bus: 21, blocks: [{mw: 219.2, price: *first}, {mw: 54.8, price: *second}]}
      - {name: D23, bus: 23, blocks: [{mw: 198, price: *first}, {mw: 49.5, price: *second}]}
      - {name: D24, bus: 24, blocks: [{mw: 246.88, price: *first}, {mw: 61.72, price: *second}]}
      - {name: D25, bus: 25, blocks: [{mw: 179.2, price: *first}, {mw: 44.8, price: *second}]}
      - {name: D26, bus: 26, blocks: [{mw: 111.2, price: *first}, {mw: 27.8, price: *second}]}
      - {name: D27, bus: 27, blocks: [{mw: 224.8, price: *first}, {mw: 56.2, price: *second}]}
      - {name: D28, bus: 28, blocks: [{mw: 164.8, price: *first}, {mw: 41.2, price: *second}]}
      - {name: D29, bus: 29, blocks: [{mw: 226.8, price: *first}, {mw: 56.7, price: *second}]}
      - {name: D31, bus: 31, blocks: [{mw: 7.36, price: *first}, {mw: 1.84, price: *second}]}
      - {name: D39, bus: 39, blocks: [{mw: 883.2, price: *first}, {mw: 220.8, price: *second}]}
