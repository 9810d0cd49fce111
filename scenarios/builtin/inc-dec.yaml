# One zone, with cheap plants behind a line that is too small. Nodal prices would be 25 and 55.
# The sellers foresee those in the market for redispatch, and offer them in the auction. The north
# then sells all it has, even its oil, and buys 1,200 MWh back at 25. At cost, 1,000 MWh would move.
name: inc-dec
description: Sellers game a market for redispatch, in one zone with a full line
market: {price_cap: 300}
network:
  lines: [{from: North, to: South, reactance: 0.1, limit: 2100}]
zones: one
redispatch: market
agents:
  - name: north
    kind: genco
    strategy: price_taker
    units:
      - {name: wind, bus: North, fuel: wind, blocks: [{mw: 1500, price: 2}]}
      - name: coal
        bus: North
        blocks: [{mw: 400, price: 20}, {mw: 400, price: 25}, {mw: 400, price: 30}, {mw: 400, price: 35}]
      - {name: oil, bus: North, blocks: [{mw: 200, price: 90}]}
  - name: south
    kind: genco
    strategy: price_taker
    units:
      - name: gas
        bus: South
        blocks: [{mw: 400, price: 40}, {mw: 400, price: 45}, {mw: 400, price: 50},
                 {mw: 400, price: 55}, {mw: 400, price: 60}]
  - name: demand
    kind: consumer
    loads: [{name: D, bus: South, blocks: [{mw: 3400}]}]
