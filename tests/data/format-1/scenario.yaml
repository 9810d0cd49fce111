format: 1
name: three-bus
seed: 0
market: {clearing: hourly, pricing: marginal, uplift: none, gap: 0.0, time_limit: 120.0, price_floor: 0.0,
  price_cap: 200.0, tick: 0.01}
schedule:
  mode: gauss_seidel
  max_rounds: 50
  tolerance: 0.001
  time_limit: 600.0
  on_cycle: restart
  restart_time_limit: 60.0
  starts: 1
  regret_every: 1
  load:
    series: [1.0]
    noise: 0.0
  wind:
    series: [1.0]
    noise: 0.0
description: One strategic GenCo behind a full line, small enough to check by hand
network:
  lines:
  - {from: A, to: B, reactance: 0.1}
  - {from: B, to: C, reactance: 0.1}
  - {from: A, to: C, limit: 80.0, reactance: 0.1}
agents:
- name: north
  kind: genco
  strategy: {use: mpec}
  units:
  - name: N1
    bus: A
    blocks:
    - {mw: 200.0, price: 10.0}
- name: south
  kind: genco
  units:
  - name: S1
    bus: B
    blocks:
    - {mw: 200.0, price: 30.0}
- name: city
  kind: consumer
  loads:
  - name: town
    bus: C
    blocks:
    - {mw: 150.0}
