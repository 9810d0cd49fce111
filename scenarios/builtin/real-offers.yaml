# A made-up day for `nashgrid audit`. Each unit has its true costs as `blocks`, and what it really
# offered as `offers`. In the two peak hours ridge asks 140 for gas that costs 45, which lets the oil
# at 120 set the price. Half of harbour's coal is on an outage from period 5, which the scenario has
# not been told of. valley offers at cost.
format: 1
name: real-offers
description: A day of real offers beside costs, with one firm that withholds and one outage
periods: 6
market: {price_floor: 0, price_cap: 300}
agents:
  - name: ridge
    kind: genco
    strategy: replay
    units:
      - {name: hydro, blocks: [{mw: 250, price: 10}], offers: [{mw: 250, price: 10}]}
      - name: gas
        blocks: [{mw: 150, price: 45}]
        offers: [{mw: 150, price: [45, 45, 140, 140, 45, 45]}]
  - name: harbour
    kind: genco
    strategy: replay
    units:
      - name: coal
        blocks: [{mw: 200, price: 30}]
        offers: [{mw: [200, 200, 200, 200, 100, 100], price: 32}]
  - name: valley
    kind: genco
    strategy: replay
    units:
      - {name: engines, blocks: [{mw: 60, price: 60}], offers: [{mw: 60, price: 60}]}
      - {name: oil, blocks: [{mw: 300, price: 120}], offers: [{mw: 300, price: 120}]}
  - name: town
    kind: consumer
    loads: [{name: homes, blocks: [{mw: [320, 420, 560, 590, 430, 300]}]}]
