# assumed: every figure. Two firms learn markups from their profits alone, and a third optimises
# against the last round's offers. Load follows a weekly pattern with noise.
format: 1
name: learners
description: Two Roth-Erev learners beside an optimising bidder, over 500 rounds
market: {price_floor: 0, price_cap: 200, tick: 0.01}
schedule:
  mode: repeated
  max_rounds: 500
  regret_every: 5
  load: {series: [1, 1.02, 1.02, 1, 0.98, 0.94, 0.92], noise: 0.02}
agents:
  - name: quick-learner
    kind: genco
    strategy: {use: roth_erev, max: 4, step: 0.25, recency: 0.1}
    units: [{name: A, blocks: [{mw: 60, price: 18}, {mw: 40, price: 24}]}]
  - name: slow-learner
    kind: genco
    strategy: {use: roth_erev, max: 4, step: 0.25, recency: 0.02}
    units: [{name: B, blocks: [{mw: 60, price: 19}, {mw: 40, price: 25}]}]
  - name: optimiser
    kind: genco
    strategy: mpec
    units: [{name: C, blocks: [{mw: 60, price: 20}, {mw: 40, price: 26}]}]
  - name: fringe
    kind: genco
    units: [{name: F, blocks: [{mw: 40, price: 35}, {mw: 40, price: 42}, {mw: 200, price: 50}]}]
  - name: demand
    kind: consumer
    loads: [{name: D, blocks: [{mw: 300}, {mw: 20, price: 45}, {mw: 20, price: 38}]}]
