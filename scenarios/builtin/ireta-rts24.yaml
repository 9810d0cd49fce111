# The study of Guo, Ding, Bao and Zeng: their Tables 1 to 3, around the IEEE Reliability Test System
# (1979). Each unit is one block at its average incremental cost, from pglib-opf (CC BY 4.0).
# RTS figures come by way of RTS-GMLC (DOE/NREL/ALLIANCE): see NOTICE.txt beside this file.
format: 1
name: ireta-rts24
description: An aggregator trades for the IEEE RTS over HVDC links with losses, minding its faults (Guo et al.)
periods: 24
market: {price_floor: 0, price_cap: 500, tick: 1}  # assumed: the cap
network:  # assumed: what joins what, the limits and reactances, and intercepts per unit of 100 MW
  links:
    - {name: DC1, from: RTS, to: R1, limit: 200, losses: {slope: 0.0248, intercept: 0.82}}
    - {name: DC2, from: RTS, to: R2, limit: 200, losses: {slope: 0.0176, intercept: 0.1}}
    - {name: DC3, from: RTS, to: LGC, limit: 200, losses: {slope: 0.0393, intercept: 1}}
    - {name: DC4, from: RTS, to: LC, limit: 200, losses: {slope: 0.0153, intercept: 0.95}}
    - {name: DC5, from: R1, to: LC, limit: 200, losses: {slope: 0.0453, intercept: 1.1}}
    - {name: DC6, from: R2, to: LGC, limit: 200, losses: {slope: 0.0168, intercept: 0.54}}
  lines:
    - {name: AC1, from: R1, to: R2, reactance: 0.1, limit: 300, losses: {slope: 0.0618, intercept: -3.35}}
    - {name: AC2, from: R2, to: LC, reactance: 0.1, limit: 300, losses: {slope: 0.0576, intercept: -3.06}}
    - {name: AC3, from: LC, to: LGC, reactance: 0.1, limit: 300, losses: {slope: 0.0782, intercept: -2.13}}
    - {name: AC4, from: LGC, to: R1, reactance: 0.1, limit: 300, losses: {slope: 0.0721, intercept: -1.03}}
agents:
  - name: region
    kind: ireta
    strategy: mpec
    bus: RTS
    max_import: 500
    max_export: 500
    region:
      max_faults: 2
      eens_limit: 500000
      eens_penalty: 1000
      converters:  # assumed: their ratings and probabilities
        - {bus: 3, mw: 150, half_probability: 0.04, outage_probability: 0.01}
        - {bus: 6, mw: 150, half_probability: 0.04, outage_probability: 0.01}
        - {bus: 8, mw: 150, half_probability: 0.04, outage_probability: 0.01}
        - {bus: 13, mw: 150, half_probability: 0.04, outage_probability: 0.01}
        - {bus: 17, mw: 150, half_probability: 0.04, outage_probability: 0.01}
      profile:  # assumed: the day of the yearly peak
        [0.67, 0.63, 0.6, 0.59, 0.59, 0.6, 0.74, 0.86, 0.95, 0.96, 0.96, 0.95,
         0.95, 0.95, 0.93, 0.94, 0.99, 1.0, 1.0, 0.96, 0.91, 0.83, 0.73, 0.63]
      loads:
        - {name: D1, bus: 1, mw: 108, shedding_cost: 243}
        - {name: D2, bus: 2, mw: 97, shedding_cost: 295}
        - {name: D3, bus: 3, mw: 180, shedding_cost: 243}
        - {name: D4, bus: 4, mw: 74, shedding_cost: 243}
        - {name: D5, bus: 5, mw: 71, shedding_cost: 295}
        - {name: D6, bus: 6, mw: 136, shedding_cost: 243}
        - {name: D7, bus: 7, mw: 125, shedding_cost: 2990}
        - {name: D8, bus: 8, mw: 171, shedding_cost: 243}
        - {name: D9, bus: 9, mw: 175, shedding_cost: 243}
        - {name: D10, bus: 10, mw: 195, shedding_cost: 243}
        - {name: D13, bus: 13, mw: 265, shedding_cost: 243}
        - {name: D14, bus: 14, mw: 194, shedding_cost: 243}
        - {name: D15, bus: 15, mw: 317, shedding_cost: 2990}
        - {name: D16, bus: 16, mw: 100, shedding_cost: 2951}
        - {name: D18, bus: 18, mw: 333, shedding_cost: 243}
        - {name: D19, bus: 19, mw: 181, shedding_cost: 2951}
        - {name: D20, bus: 20, mw: 128, shedding_cost: 243}
      units:
        - &U20 {name: U20-1, bus: 1, blocks: [{mw: 20, price: 130.00}], outage_probability: 0.1}
        - {<<: *U20, name: U20-2, bus: 1}
        - &U76 {name: U76-1, bus: 1, blocks: [{mw: 76, price: 17.16}], outage_probability: 0.02}
        - {<<: *U76, name: U76-2, bus: 1}
        - {<<: *U20, name: U20-3, bus: 2}
        - {<<: *U20, name: U20-4, bus: 2}
        - {<<: *U76, name: U76-3, bus: 2}
        - {<<: *U76, name: U76-4, bus: 2}
        - &U100 {name: U100-1, bus: 7, blocks: [{mw: 100, price: 48.93}], outage_probability: 0.04}
        - {<<: *U100, name: U100-2, bus: 7}
        - {<<: *U100, name: U100-3, bus: 7}
        - &U197 {name: U197-1, bus: 13, blocks: [{mw: 197, price: 49.99}], outage_probability: 0.05, ramp_up: 180, ramp_down: 180}
        - {<<: *U197, name: U197-2, bus: 13}
        - {<<: *U197, name: U197-3, bus: 13}
        - &U12 {name: U12-1, bus: 15, blocks: [{mw: 12, price: 60.50}], outage_probability: 0.02}
        - {<<: *U12, name: U12-2, bus: 15}
        - {<<: *U12, name: U12-3, bus: 15}
        - {<<: *U12, name: U12-4, bus: 15}
        - {<<: *U12, name: U12-5, bus: 15}
        - &U155 {name: U155-1, bus: 15, blocks: [{mw: 155, price: 13.68}], outage_probability: 0.04}
        - {<<: *U155, name: U155-2, bus: 16}
        - &U400 {name: U400-1, bus: 18, blocks: [{mw: 400, price: 4.51}], outage_probability: 0.12}
        - {<<: *U400, name: U400-2, bus: 21}
        - &U50 {name: U50-1, bus: 22, blocks: [{mw: 50, price: 0.00}], outage_probability: 0.01}
        - {<<: *U50, name: U50-2, bus: 22}
        - {<<: *U50, name: U50-3, bus: 22}
        - {<<: *U50, name: U50-4, bus: 22}
        - {<<: *U50, name: U50-5, bus: 22}
        - {<<: *U50, name: U50-6, bus: 22}
        - {<<: *U155, name: U155-3, bus: 23}
        - {<<: *U155, name: U155-4, bus: 23}
        - &U350 {name: U350-1, bus: 23, blocks: [{mw: 350, price: 13.56}], outage_probability: 0.08, ramp_up: 240, ramp_down: 240}
      network:
        lines:
          - {from: 1, to: 2, reactance: 0.0139, limit: 175}
          - {from: 1, to: 3, reactance: 0.2112, limit: 175}
          - {from: 1, to: 5, reactance: 0.0845, limit: 175}
          - {from: 2, to: 4, reactance: 0.1267, limit: 175}
          - {from: 2, to: 6, reactance: 0.192, limit: 175}
          - {from: 3, to: 9, reactance: 0.119, limit: 175}
          - {from: 3, to: 24, reactance: 0.0839, limit: 400}
          - {from: 4, to: 9, reactance: 0.1037, limit: 175}
          - {from: 5, to: 10, reactance: 0.0883, limit: 175}
          - {from: 6, to: 10, reactance: 0.0605, limit: 175}
          - {from: 7, to: 8, reactance: 0.0614, limit: 175}
          - {from: 8, to: 9, reactance: 0.1651, limit: 175}
          - {from: 8, to: 10, reactance: 0.1651, limit: 175}
          - {from: 9, to: 11, reactance: 0.0839, limit: 400}
          - {from: 9, to: 12, reactance: 0.0839, limit: 400}
          - {from: 10, to: 11, reactance: 0.0839, limit: 400}
          - {from: 10, to: 12, reactance: 0.0839, limit: 400}
          - {from: 11, to: 13, reactance: 0.0476, limit: 500}
          - {from: 11, to: 14, reactance: 0.0418, limit: 500}
          - {from: 12, to: 13, reactance: 0.0476, limit: 500}
          - {from: 12, to: 23, reactance: 0.0966, limit: 500}
          - {from: 13, to: 23, reactance: 0.0865, limit: 500}
          - {from: 14, to: 16, reactance: 0.0389, limit: 500}
          - {from: 15, to: 16, reactance: 0.0173, limit: 500}
          - {from: 15, to: 21, reactance: 0.049, limit: 500}
          - {from: 15, to: 21, reactance: 0.049, limit: 500}
          - {from: 15, to: 24, reactance: 0.0519, limit: 500}
          - {from: 16, to: 17, reactance: 0.0259, limit: 500}
          - {from: 16, to: 19, reactance: 0.0231, limit: 500}
          - {from: 17, to: 18, reactance: 0.0144, limit: 500}
          - {from: 17, to: 22, reactance: 0.1053, limit: 500}
          - {from: 18, to: 21, reactance: 0.0259, limit: 500}
          - {from: 18, to: 21, reactance: 0.0259, limit: 500}
          - {from: 19, to: 20, reactance: 0.0396, limit: 500}
          - {from: 19, to: 20, reactance: 0.0396, limit: 500}
          - {from: 20, to: 23, reactance: 0.0216, limit: 500}
          - {from: 20, to: 23, reactance: 0.0216, limit: 500}
          - {from: 21, to: 22, reactance: 0.0678, limit: 500}
  - name: ireta1
    kind: genco
    units:
      - name: R1
        bus: R1
        blocks:
          - mw: 800
            side: both
            price: [50, 63, 67, 48, 43, 78, 40, 57, 59, 42, 47, 52, 55, 33, 33, 58, 37, 40, 46, 46, 43, 53, 57, 41]
  - name: ireta2
    kind: genco
    units:
      - name: R2
        bus: R2
        blocks:
          - mw: 600
            side: both
            price: [32, 76, 52, 42, 79, 48, 24, 38, 41, 29, 79, 27, 77, 53, 72, 43, 66, 63, 59, 53, 69, 40, 33, 77]
  - name: lgc
    kind: genco
    units:
      - name: LGC
        bus: LGC
        blocks:
          - mw: 550
            price: [28, 31, 42, 21, 49, 26, 17, 18, 18, 35, 34, 39, 37, 10, 20, 22, 29, 47, 43, 11, 35, 22, 20, 45]
  - name: lc
    kind: consumer
    loads:
      - name: LC
        bus: LC
        blocks:
          - mw: 400
            price: [69, 87, 56, 52, 89, 74, 70, 60, 90, 74, 72, 78, 51, 79, 74, 61, 66, 58, 57, 80, 90, 75, 66, 90]
