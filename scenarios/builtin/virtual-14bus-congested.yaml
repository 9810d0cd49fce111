# The 14-bus study of Mehdipourpicha and Bo (2021), from their Tables 1 to 4. G2's blocks add up to
# 140 MW, not the 130 that Table 1 states. The grid is the IEEE 14-bus case of pglib-opf (CC BY 4.0),
# with taps folded into the reactances and its line limits removed.
# assumed: the position's bus, limit and collateral, the budget, the cap, and the limit on line 1-2.
format: 1
name: virtual-14bus-congested
description: The same GenCo behind a full line, with the 15 scenarios of the paper
periods: 24
market: {price_floor: 0, price_cap: 40, tick: 0.001}
network:
  lines:
    - {from: 1, to: 2, reactance: 0.05917, limit: 100}
    - {from: 1, to: 5, reactance: 0.22304}
    - {from: 2, to: 3, reactance: 0.19797}
    - {from: 2, to: 4, reactance: 0.17632}
    - {from: 2, to: 5, reactance: 0.17388}
    - {from: 3, to: 4, reactance: 0.17103}
    - {from: 4, to: 5, reactance: 0.04211}
    - {from: 4, to: 7, reactance: 0.204519}
    - {from: 4, to: 9, reactance: 0.538938}
    - {from: 5, to: 6, reactance: 0.234883}
    - {from: 6, to: 11, reactance: 0.1989}
    - {from: 6, to: 12, reactance: 0.25581}
    - {from: 6, to: 13, reactance: 0.13027}
    - {from: 7, to: 8, reactance: 0.17615}
    - {from: 7, to: 9, reactance: 0.11001}
    - {from: 9, to: 10, reactance: 0.0845}
    - {from: 9, to: 14, reactance: 0.27038}
    - {from: 10, to: 11, reactance: 0.19207}
    - {from: 12, to: 13, reactance: 0.19988}
    - {from: 13, to: 14, reactance: 0.34802}
agents:
  - name: owner
    kind: genco
    strategy: mpec
    units:
      - name: G1
        bus: 1
        blocks: [{mw: 150.2, price: 10.37}, {mw: 32.2, price: 11.41}]
        ramp_up: 150
        ramp_down: 150
      - name: G3
        bus: 3
        blocks: [{mw: 55, price: 11.32}, {mw: 45, price: 13.19}]
        ramp_up: 100
        ramp_down: 100
    virtual:
      budget: 24000   # assumed
      positions:
        - name: V3
          bus: 3
          max_mw: 100   # assumed
          collateral: 10   # assumed
          real_time_price: &real_time [15.79, 15.38, 15.32, 15.32, 15.13, 15.13, 15.38, 16.22,
                                       17.15, 17.93, 19.38, 19.61, 19.61, 19.38, 19.43, 19.43,
                                       20.03, 21.11, 21.11, 21.11, 21.11, 20.88, 18.84, 17.72]
    beliefs:
      rival_prices:
        - {factor: 1, probability: 0.7}
        - {factor: 1.1, probability: 0.05}
        - {factor: 1.3, probability: 0.1}
        - {factor: 0.9, probability: 0.1}
        - {factor: 0.75, probability: 0.05}
      real_time_prices:
        - {factor: 1, probability: 0.8}
        - {factor: 1.25, probability: 0.1}
        - {factor: 0.8, probability: 0.1}
    risk: {alpha: 0.95, beta: 0}
  - name: rivals
    kind: genco
    units:
      - name: G2
        bus: 2
        blocks: [{mw: 99, price: 10.08}, {mw: 41, price: 10.97}]
        ramp_up: 120
        ramp_down: 120
      - name: G4
        bus: 6
        blocks: [{mw: 50, price: 11.71}, {mw: 50, price: 14.93}]
        ramp_up: 80
        ramp_down: 80
      - name: G5
        bus: 8
        blocks: [{mw: 55, price: 19.32}, {mw: 45, price: 22.19}]
        ramp_up: 90
        ramp_down: 90
  - name: demand
    kind: consumer
    loads:
      - name: D2
        bus: 2
        blocks:
          - mw: 21.7
            price: &first [17.43, 17.25, 17.22, 17.22, 16.89, 16.89, 17.25, 17.94, 19.23, 20.38,
                           24.97, 25, 25, 24.97, 20.38, 20.38, 20.88, 25, 25, 25, 25, 24.97,
                           19.53, 17.94]
          - mw: 20.5
            price: &second [16.79, 16.38, 16.32, 16.32, 16.13, 16.13, 16.38, 17.22, 18.15, 18.93,
                            20.38, 20.61, 20.61, 20.38, 18.93, 18.93, 19.53, 20.61, 20.61, 20.61,
                            20.61, 20.38, 18.34, 17.22]
      - {name: D3, bus: 3, blocks: [{mw: 94.2, price: *first}, {mw: 88.4, price: *second}]}
      - {name: D4, bus: 4, blocks: [{mw: 47.8, price: *first}, {mw: 32.5, price: *second}]}
      - {name: D5, bus: 5, blocks: [{mw: 7.6, price: *first}, {mw: 10.1, price: *second}]}
      - {name: D6, bus: 6, blocks: [{mw: 11.2, price: *first}, {mw: 14.3, price: *second}]}
      - {name: D9, bus: 9, blocks: [{mw: 29.5, price: *first}, {mw: 30, price: *second}]}
      - {name: D10, bus: 10, blocks: [{mw: 9, price: *first}, {mw: 7, price: *second}]}
      - {name: D11, bus: 11, blocks: [{mw: 3.5, price: *first}, {mw: 6, price: *second}]}
      - {name: D12, bus: 12, blocks: [{mw: 6.1, price: *first}, {mw: 12.1, price: *second}]}
      - {name: D13, bus: 13, blocks: [{mw: 13.5, price: *first}, {mw: 15, price: *second}]}
      - {name: D14, bus: 14, blocks: [{mw: 14.9, price: *first}, {mw: 21.2, price: *second}]}
