# The smallest market with congestion, and a good one to copy and edit.
# At cost, line A-C is full and the prices are 10, 30 and 50, so north earns nothing.
# By holding back until the line just clears, north lifts its price to 30 and earns 1,800.
format: 1
name: three-bus
description: One strategic GenCo behind a full line, small enough to check by hand
periods: 1
market: {price_floor: 0, price_cap: 200, tick: 0.01}
network:
  lines:
    - {from: A, to: B, reactance: 0.1}
    - {from: B, to: C, reactance: 0.1}
    - {from: A, to: C, reactance: 0.1, limit: 80}
agents:
  - name: north
    kind: genco
    strategy: mpec
    units:
      - {name: N1, bus: A, blocks: [{mw: 200, price: 10}]}
  - name: south
    kind: genco
    units:
      - {name: S1, bus: B, blocks: [{mw: 200, price: 30}]}
  - name: city
    kind: consumer
    loads:
      - {name: town, bus: C, blocks: [{mw: 150}]}   # with no price, it bids the cap
