# The city's price is 100 - Q / 10. It imports 200 MW, and its wind is forecast at 400 MW, but
# comes 120 MW short on average. So the day-ahead price is 40, and the real-time price averages 52.
# With n traders, each buys 120 / (n + 1) MW day-ahead, and the spread falls to 12 / (n + 1).
name: virtual-spread
description: Virtual bidders close the spread between the day-ahead and the real-time price
market: {price_cap: 100, tick: 0.001}
network:
  lines: [{from: Plain, to: City, reactance: 0.1, limit: 200}]
real_time:
  - {probability: 0.5, wind: 0.5}
  - {probability: 0.5, wind: 0.9}
agents:
  - name: first
    kind: virtual_bidder
    strategy: mpec
    virtual: {positions: [{name: V, bus: City, max_mw: 200}]}
  - name: second
    kind: virtual_bidder
    strategy: mpec
    virtual: {positions: [{name: V, bus: City, max_mw: 200}]}
  - name: third
    kind: virtual_bidder
    strategy: mpec
    virtual: {positions: [{name: V, bus: City, max_mw: 200}]}
  - name: supply
    kind: genco
    units:
      - {name: coal, bus: Plain, blocks: [{mw: 500, price: 10}]}
      - {name: farm, bus: City, fuel: wind, blocks: [{mw: 400, price: 0}]}
  - name: city
    kind: consumer
    loads: [{name: D, bus: City, demand: {mw: 500, price: 50, elasticity: -1, steps: 200}}]
