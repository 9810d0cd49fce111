# The two-area system of Xu, Zhang, Kang and others (2016), with their Table III. Quadratic costs are
# cut into blocks. The load's shape is that of day 352 of the IEEE RTS.
# assumed: the peak loads, the wind's forecast, rho and tau, and the units' initial states.
format: 1
name: reserve-two-area
description: A windy province buys spinning reserve from its neighbour by double auction (Xu et al.)
periods: 6
reserve:
  ties:
    - {from: S1, to: S2}
agents:
  - name: S1
    kind: reserve_trader
    strategy: bne
    priors:
      up:
        cost: {use: triangular, low: 0, mode: 0.2, high: 1}
        value: {use: triangular, low: 0, mode: 10, high: 50}
      down:
        cost: {use: triangular, low: 0, mode: 0.2, high: 1}
        value: {use: triangular, low: 0, mode: 2, high: 10}
    forecast: {rho: 0.02, tau: 24}
    profile: &day [0.67, 0.63, 0.6, 0.59, 0.59, 0.6]
    loads: [{name: D1, mw: 200}]
    wind: [{name: W1, capacity: 160, mw: [80, 75, 80, 105, 120, 100]}]
    units:
      - name: Gen1
        blocks: [{mw: 50, price: 10.35}, {mw: 25, price: 10.875}, {mw: 25, price: 11.225}]
        ramp_up: 80
        ramp_down: 80
        commitment: {min_mw: 50, no_load_cost: 200, start_cost: 5000, stop_cost: 5000, max_starts: 1, initially_on: false}
        reserve_up: {mw: 10, price: 1}
        reserve_down: {mw: 10, price: 1}
      - name: Gen2
        blocks: [{mw: 32.5, price: 10.228}, {mw: 16.25, price: 10.569}, {mw: 16.25, price: 10.796}]
        ramp_up: 52
        ramp_down: 52
        commitment: {min_mw: 32.5, no_load_cost: 200, start_cost: 5000, stop_cost: 5000, max_starts: 1, initially_on: true}
        reserve_up: {mw: 6.5, price: 1}
        reserve_down: {mw: 6.5, price: 1}
  - name: S2
    kind: reserve_trader
    strategy: bne
    priors:
      up:
        cost: {use: triangular, low: 0, mode: 0.2, high: 1}
        value: {use: triangular, low: 0, mode: 5, high: 50}
      down:
        cost: {use: triangular, low: 0, mode: 0.2, high: 1}
        value: {use: triangular, low: 0, mode: 1, high: 10}
    profile: *day
    loads: [{name: D2, mw: 250}]
    units:
      - name: Gen3
        blocks: [{mw: 50, price: 10.35}, {mw: 100, price: 11.4}, {mw: 100, price: 12.8}]
        ramp_up: 200
        ramp_down: 200
        commitment: {min_mw: 50, no_load_cost: 200, start_cost: 5000, stop_cost: 5000, max_starts: 1, initially_on: true}
        reserve_up: {mw: 25, price: 1}
        reserve_down: {mw: 25, price: 1}
