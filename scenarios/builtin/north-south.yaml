# A made-up country with wind in its north and most of its load in its south. Three hours are
# played: a windy night, a windy evening and a calm evening.
description: Two price zones on an eight-bus grid, with redispatch
periods: 3
market: {price_cap: 300}
schedule: {select: low}
network:
  coordinates:
    {Coast: [1.0, 7.0], Port: [3.4, 6.6], Plain: [0.6, 4.9], Mines: [3.8, 4.5],
     Hills: [1.4, 3.0], Works: [4.0, 2.4], City: [0.8, 0.9], Lake: [3.2, 0.4]}
  lines:
    - {from: Coast, to: Port, reactance: 0.1, limit: 900}
    - {from: Coast, to: Plain, reactance: 0.1, limit: 900}
    - {from: Port, to: Mines, reactance: 0.1, limit: 900}
    - {from: Plain, to: Mines, reactance: 0.15, limit: 600}
    - {from: Plain, to: Hills, reactance: 0.1, limit: 450}
    - {from: Mines, to: Works, reactance: 0.12, limit: 600}
    - {from: Hills, to: Works, reactance: 0.15, limit: 600}
    - {from: Hills, to: City, reactance: 0.1, limit: 900}
    - {from: Works, to: Lake, reactance: 0.1, limit: 900}
    - {from: City, to: Lake, reactance: 0.1, limit: 900}
zones:
  buses:
    north: [Coast, Port, Plain, Mines]
    south: [Hills, Works, City, Lake]
  transfer: [{from: north, to: south, limit: 950}]
redispatch: cost
agents:
  - name: nordkraft
    kind: genco
    strategy: mpec
    contract_cover: 0.5
    units:
      - {name: lignite, bus: Mines, blocks: [{mw: 400, price: 24}, {mw: 300, price: 29}]}
      - {name: coal, bus: Port, blocks: [{mw: 400, price: 36}]}
  - name: sudwerk
    kind: genco
    strategy: mpec
    contract_cover: 0.5
    units:
      - {name: combined_cycle, bus: Works, blocks: [{mw: 400, price: 45}, {mw: 300, price: 50}]}
      - {name: turbine, bus: City, blocks: [{mw: 300, price: 70}]}
  - name: wind
    kind: genco
    units:
      - {name: offshore, bus: Coast, blocks: [{mw: [1100, 1100, 200], price: 0}]}
      - {name: onshore, bus: Plain, blocks: [{mw: [400, 400, 50], price: 0}]}
  - name: towns
    kind: genco
    units:
      - {name: hydro, bus: Lake, blocks: [{mw: 200, price: 10}]}
      - {name: heat, bus: Port, blocks: [{mw: 150, price: 33}, {mw: 150, price: 42}, {mw: 200, price: 55}]}
      - {name: engines, bus: Hills, blocks: [{mw: 150, price: 58}, {mw: 150, price: 66}, {mw: 150, price: 80}, {mw: 500, price: 110}]}
  - name: demand
    kind: consumer
    profile: [0.7, 1, 1]
    loads:
      - {name: north_load, bus: Port, blocks: [{mw: 600}]}
      - {name: industry, bus: Works, blocks: [{mw: 700}]}
      - {name: city, bus: City, blocks: [{mw: 1100}]}
