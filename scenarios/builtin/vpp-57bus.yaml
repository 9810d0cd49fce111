# The 57-bus study of Shafiekhani, Badri, Shafie-khah and Catalao. They give the plant's buses, and say
# which units are dear. The grid and the 42 loads' shares are the IEEE 57-bus case of pglib-opf
# (CC BY 4.0), with taps folded into the reactances and its line limits removed.
# assumed: all units, the wind and the cuts' prices repeat the 24-bus study's; the rivals' buses;
# demand is 1.5 times that of Ruiz and Conejo (2009).
format: 1
name: vpp-57bus
description: A virtual power plant as sole price maker among ten rivals (Shafiekhani et al.)
periods: 24
market: {price_floor: 0, price_cap: 50, tick: 0.01}
network:
  lines:
    - {from: 1, to: 2, reactance: 0.028}
    - {from: 2, to: 3, reactance: 0.085}
    - {from: 3, to: 4, reactance: 0.0366}
    - {from: 4, to: 5, reactance: 0.132}
    - {from: 4, to: 6, reactance: 0.148}
    - {from: 6, to: 7, reactance: 0.102}
    - {from: 6, to: 8, reactance: 0.173}
    - {from: 8, to: 9, reactance: 0.0505}
    - {from: 9, to: 10, reactance: 0.1679}
    - {from: 9, to: 11, reactance: 0.0848}
    - {from: 9, to: 12, reactance: 0.295}
    - {from: 9, to: 13, reactance: 0.158}
    - {from: 13, to: 14, reactance: 0.0434}
    - {from: 13, to: 15, reactance: 0.0869}
    - {from: 1, to: 15, reactance: 0.091}
    - {from: 1, to: 16, reactance: 0.206}
    - {from: 1, to: 17, reactance: 0.108}
    - {from: 3, to: 15, reactance: 0.053}
    - {from: 4, to: 18, reactance: 0.53835}
    - {from: 4, to: 18, reactance: 0.42054}
    - {from: 5, to: 6, reactance: 0.0641}
    - {from: 7, to: 8, reactance: 0.0712}
    - {from: 10, to: 12, reactance: 0.1262}
    - {from: 11, to: 13, reactance: 0.0732}
    - {from: 12, to: 13, reactance: 0.058}
    - {from: 12, to: 16, reactance: 0.0813}
    - {from: 12, to: 17, reactance: 0.179}
    - {from: 14, to: 15, reactance: 0.0547}
    - {from: 18, to: 19, reactance: 0.685}
    - {from: 19, to: 20, reactance: 0.434}
    - {from: 21, to: 20, reactance: 0.810098}
    - {from: 21, to: 22, reactance: 0.117}
    - {from: 22, to: 23, reactance: 0.0152}
    - {from: 23, to: 24, reactance: 0.256}
    - {from: 24, to: 25, reactance: 1.182}
    - {from: 24, to: 25, reactance: 1.23}
    - {from: 24, to: 26, reactance: 0.049334}
    - {from: 26, to: 27, reactance: 0.254}
    - {from: 27, to: 28, reactance: 0.0954}
    - {from: 28, to: 29, reactance: 0.0587}
    - {from: 7, to: 29, reactance: 0.062662}
    - {from: 25, to: 30, reactance: 0.202}
    - {from: 30, to: 31, reactance: 0.497}
    - {from: 31, to: 32, reactance: 0.755}
    - {from: 32, to: 33, reactance: 0.036}
    - {from: 34, to: 32, reactance: 0.929175}
    - {from: 34, to: 35, reactance: 0.078}
    - {from: 35, to: 36, reactance: 0.0537}
    - {from: 36, to: 37, reactance: 0.0366}
    - {from: 37, to: 38, reactance: 0.1009}
    - {from: 37, to: 39, reactance: 0.0379}
    - {from: 36, to: 40, reactance: 0.0466}
    - {from: 22, to: 38, reactance: 0.0295}
    - {from: 11, to: 41, reactance: 0.715295}
    - {from: 41, to: 42, reactance: 0.352}
    - {from: 41, to: 43, reactance: 0.412}
    - {from: 38, to: 44, reactance: 0.0585}
    - {from: 15, to: 45, reactance: 0.099511}
    - {from: 14, to: 46, reactance: 0.06615}
    - {from: 46, to: 47, reactance: 0.068}
    - {from: 47, to: 48, reactance: 0.0233}
    - {from: 48, to: 49, reactance: 0.129}
    - {from: 49, to: 50, reactance: 0.128}
    - {from: 50, to: 51, reactance: 0.22}
    - {from: 10, to: 51, reactance: 0.066216}
    - {from: 13, to: 49, reactance: 0.170945}
    - {from: 29, to: 52, reactance: 0.187}
    - {from: 52, to: 53, reactance: 0.0984}
    - {from: 53, to: 54, reactance: 0.232}
    - {from: 54, to: 55, reactance: 0.2265}
    - {from: 11, to: 43, reactance: 0.146574}
    - {from: 44, to: 45, reactance: 0.1242}
    - {from: 40, to: 56, reactance: 1.14481}
    - {from: 56, to: 41, reactance: 0.549}
    - {from: 56, to: 42, reactance: 0.354}
    - {from: 39, to: 57, reactance: 1.3279}
    - {from: 57, to: 56, reactance: 0.26}
    - {from: 38, to: 49, reactance: 0.177}
    - {from: 38, to: 48, reactance: 0.0482}
    - {from: 9, to: 55, reactance: 0.11327}
agents:
  - name: plant
    kind: vpp
    strategy: mpec
    units:
      - name: g1
        bus: 1
        blocks: [{mw: 25, price: 18.6}, {mw: 25, price: 20.03}, {mw: 20, price: 21.67}, {mw: 20, price: 22.72}]
        ramp_up: 210
        ramp_down: 210
        emissions: 1.2
        commitment: {start_cost: 715.2, min_up: 2, min_down: 2}
      - name: g2
        bus: 2
        blocks: [{mw: 15.2, price: 11.46}, {mw: 22.8, price: 11.96}, {mw: 22.8, price: 13.89}, {mw: 15.2, price: 15.97}]
        ramp_up: 60
        ramp_down: 60
        emissions: 1.1342
        commitment: {start_cost: 218.5, min_up: 2, min_down: 2}
      - name: g3
        bus: 3
        blocks: [{mw: 25, price: 18.6}, {mw: 25, price: 20.03}, {mw: 20, price: 21.67}, {mw: 20, price: 22.72}]
        ramp_up: 210
        ramp_down: 210
        emissions: 1.2
        commitment: {start_cost: 715.2, min_up: 2, min_down: 2}
      - name: g4
        bus: 6
        blocks: [{mw: 15.2, price: 11.46}, {mw: 22.8, price: 11.96}, {mw: 22.8, price: 13.89}, {mw: 15.2, price: 15.97}]
        ramp_up: 60
        ramp_down: 60
        emissions: 1.1342
        commitment: {start_cost: 218.5, min_up: 2, min_down: 2}
    wind:
      - name: wind
        bus: 3
        weibull:
          cut_in: 5
          rated_speed: 15
          cut_out: 45
          scenarios: 10
          rated_mw: 150   # assumed, as are the shape and the scale
          shape: 2
          scale: [8, 8, 8, 8, 8, 8, 9, 10, 11, 12, 12, 12, 12, 12, 12, 12, 11, 10, 9, 8, 8, 8, 8, 8]
    interruptible:   # 40% of the load at each bus
      - {name: IL1, bus: 1, mw: 26.38, price: 15}
      - {name: IL2, bus: 2, mw: 1.44, price: 10}
      - {name: IL3, bus: 3, mw: 19.67, price: 15}
    regulation: {up: 1.3, down: 0.7}
    beliefs:
      # assumed: the paper's standard deviation of 3.5, over the rivals' mean price of 16.5
      rival_prices: {normal: {sd: 0.21, scenarios: 7}}
  - name: rivals
    kind: genco
    units:
      - name: R1
        bus: 8
        blocks: [{mw: 54.25, price: 9.92}, {mw: 38.75, price: 10.25}, {mw: 31, price: 10.68}, {mw: 31, price: 11.26}]
        ramp_up: 90
        ramp_down: 90
      - name: R2
        bus: 9
        blocks: [{mw: 140, price: 19.2}, {mw: 97.5, price: 20.32}, {mw: 52.5, price: 21.22}, {mw: 70, price: 22.13}]
        ramp_up: 120
        ramp_down: 120
      - name: R3
        bus: 12
        blocks: [{mw: 68.95, price: 10.08}, {mw: 49.25, price: 10.66}, {mw: 39.4, price: 11.09}, {mw: 39.4, price: 11.72}]
        ramp_up: 90
        ramp_down: 90
      - name: R4
        bus: 13
        blocks: [{mw: 68.95, price: 10.08}, {mw: 49.25, price: 10.66}, {mw: 39.4, price: 11.09}, {mw: 39.4, price: 11.72}]
        ramp_up: 90
        ramp_down: 90
      - name: R5
        bus: 15
        blocks: [{mw: 140, price: 19.2}, {mw: 97.5, price: 20.32}, {mw: 52.5, price: 21.22}, {mw: 70, price: 22.13}]
        ramp_up: 120
        ramp_down: 120
      - name: R6
        bus: 17
        blocks: [{mw: 54.25, price: 9.92}, {mw: 38.75, price: 10.25}, {mw: 31, price: 10.68}, {mw: 31, price: 11.26}]
        ramp_up: 90
        ramp_down: 90
      - name: R7
        bus: 25
        blocks: [{mw: 140, price: 19.2}, {mw: 97.5, price: 20.32}, {mw: 52.5, price: 21.22}, {mw: 70, price: 22.13}]
        ramp_up: 120
        ramp_down: 120
      - name: R8
        bus: 38
        blocks: [{mw: 68.95, price: 10.08}, {mw: 49.25, price: 10.66}, {mw: 39.4, price: 11.09}, {mw: 39.4, price: 11.72}]
        ramp_up: 90
        ramp_down: 90
      - name: R9
        bus: 47
        blocks: [{mw: 140, price: 19.2}, {mw: 97.5, price: 20.32}, {mw: 52.5, price: 21.22}, {mw: 70, price: 22.13}]
        ramp_up: 120
        ramp_down: 120
      - name: R10
        bus: 53
        blocks: [{mw: 54.25, price: 9.92}, {mw: 38.75, price: 10.25}, {mw: 31, price: 10.68}, {mw: 31, price: 11.26}]
        ramp_up: 90
        ramp_down: 90
  - name: demand
    kind: consumer
    loads:
      - name: D1
        bus: 1
        blocks:
          - mw: 59.362
            price: &bid1 [17.43, 17.25, 17.216, 17.216, 16.886, 16.886, 17.25, 17.94, 19.232,
                          20.378, 24.968, 25, 25, 24.968, 20.378, 20.378, 20.876, 25, 25, 25, 25,
                          24.968, 19.532, 17.94]
          - mw: 1.649
            price: &bid2 [17.25, 17.216, 16.886, 16.886, 16.79, 16.79, 17.216, 17.612, 18.932,
                          19.992, 22.628, 24.968, 24.968, 22.628, 19.922, 19.922, 20.606, 24.968,
                          24.968, 24.968, 24.968, 22.628, 19.232, 17.612]
          - mw: 1.649
            price: &bid3 [17.216, 16.886, 16.79, 16.79, 16.38, 16.38, 16.886, 17.43, 18.806,
                          19.532, 20.876, 22.628, 22.628, 20.876, 19.532, 19.532, 20.378, 22.628,
                          22.628, 22.628, 22.628, 20.876, 18.932, 17.43]
          - mw: 1.649
            price: &bid4 [16.886, 16.79, 16.38, 16.38, 16.32, 16.32, 16.79, 17.25, 18.344, 19.232,
                          20.606, 20.876, 20.876, 20.606, 19.232, 19.232, 19.992, 20.876, 20.876,
                          20.876, 20.876, 20.606, 18.806, 17.25]
          - mw: 1.649
            price: &bid5 [16.79, 16.38, 16.32, 16.32, 16.13, 16.13, 16.38, 17.216, 18.152, 18.932,
                          20.378, 20.606, 20.606, 20.378, 18.932, 18.932, 19.532, 20.606, 20.606,
                          20.606, 20.606, 20.378, 18.344, 17.216]
      - name: D2
        bus: 2
        blocks: [{mw: 3.238, price: *bid1}, {mw: 0.09, price: *bid2}, {mw: 0.09, price: *bid3},
                 {mw: 0.09, price: *bid4}, {mw: 0.09, price: *bid5}]
      - name: D3
        bus: 3
        blocks: [{mw: 44.252, price: *bid1}, {mw: 1.229, price: *bid2}, {mw: 1.229, price: *bid3},
                 {mw: 1.229, price: *bid4}, {mw: 1.229, price: *bid5}]
      - name: D5
        bus: 5
        blocks: [{mw: 14.031, price: *bid1}, {mw: 0.39, price: *bid2}, {mw: 0.39, price: *bid3},
                 {mw: 0.39, price: *bid4}, {mw: 0.39, price: *bid5}]
      - name: D6
        bus: 6
        blocks: [{mw: 80.948, price: *bid1}, {mw: 2.249, price: *bid2}, {mw: 2.249, price: *bid3},
                 {mw: 2.249, price: *bid4}, {mw: 2.249, price: *bid5}]
      - name: D8
        bus: 8
        blocks: [{mw: 161.896, price: *bid1}, {mw: 4.497, price: *bid2}, {mw: 4.497, price: *bid3},
                 {mw: 4.497, price: *bid4}, {mw: 4.497, price: *bid5}]
      - name: D9
        bus: 9
        blocks: [{mw: 130.596, price: *bid1}, {mw: 3.628, price: *bid2}, {mw: 3.628, price: *bid3},
                 {mw: 3.628, price: *bid4}, {mw: 3.628, price: *bid5}]
      - name: D10
        bus: 10
        blocks: [{mw: 5.397, price: *bid1}, {mw: 0.15, price: *bid2}, {mw: 0.15, price: *bid3},
                 {mw: 0.15, price: *bid4}, {mw: 0.15, price: *bid5}]
      - name: D12
        bus: 12
        blocks: [{mw: 406.9, price: *bid1}, {mw: 11.303, price: *bid2}, {mw: 11.303, price: *bid3},
                 {mw: 11.303, price: *bid4}, {mw: 11.303, price: *bid5}]
      - name: D13
        bus: 13
        blocks: [{mw: 19.428, price: *bid1}, {mw: 0.54, price: *bid2}, {mw: 0.54, price: *bid3},
                 {mw: 0.54, price: *bid4}, {mw: 0.54, price: *bid5}]
      - name: D14
        bus: 14
        blocks: [{mw: 11.333, price: *bid1}, {mw: 0.315, price: *bid2}, {mw: 0.315, price: *bid3},
                 {mw: 0.315, price: *bid4}, {mw: 0.315, price: *bid5}]
      - name: D15
        bus: 15
        blocks: [{mw: 23.745, price: *bid1}, {mw: 0.66, price: *bid2}, {mw: 0.66, price: *bid3},
                 {mw: 0.66, price: *bid4}, {mw: 0.66, price: *bid5}]
      - name: D16
        bus: 16
        blocks: [{mw: 46.41, price: *bid1}, {mw: 1.289, price: *bid2}, {mw: 1.289, price: *bid3},
                 {mw: 1.289, price: *bid4}, {mw: 1.289, price: *bid5}]
      - name: D17
        bus: 17
        blocks: [{mw: 45.331, price: *bid1}, {mw: 1.259, price: *bid2}, {mw: 1.259, price: *bid3},
                 {mw: 1.259, price: *bid4}, {mw: 1.259, price: *bid5}]
      - name: D18
        bus: 18
        blocks: [{mw: 29.357, price: *bid1}, {mw: 0.815, price: *bid2}, {mw: 0.815, price: *bid3},
                 {mw: 0.815, price: *bid4}, {mw: 0.815, price: *bid5}]
      - name: D19
        bus: 19
        blocks: [{mw: 3.562, price: *bid1}, {mw: 0.099, price: *bid2}, {mw: 0.099, price: *bid3},
                 {mw: 0.099, price: *bid4}, {mw: 0.099, price: *bid5}]
      - name: D20
        bus: 20
        blocks: [{mw: 2.482, price: *bid1}, {mw: 0.069, price: *bid2}, {mw: 0.069, price: *bid3},
                 {mw: 0.069, price: *bid4}, {mw: 0.069, price: *bid5}]
      - name: D23
        bus: 23
        blocks: [{mw: 6.8, price: *bid1}, {mw: 0.189, price: *bid2}, {mw: 0.189, price: *bid3},
                 {mw: 0.189, price: *bid4}, {mw: 0.189, price: *bid5}]
      - name: D25
        bus: 25
        blocks: [{mw: 6.8, price: *bid1}, {mw: 0.189, price: *bid2}, {mw: 0.189, price: *bid3},
                 {mw: 0.189, price: *bid4}, {mw: 0.189, price: *bid5}]
      - name: D27
        bus: 27
        blocks: [{mw: 10.038, price: *bid1}, {mw: 0.279, price: *bid2}, {mw: 0.279, price: *bid3},
                 {mw: 0.279, price: *bid4}, {mw: 0.279, price: *bid5}]
      - name: D28
        bus: 28
        blocks: [{mw: 4.965, price: *bid1}, {mw: 0.138, price: *bid2}, {mw: 0.138, price: *bid3},
                 {mw: 0.138, price: *bid4}, {mw: 0.138, price: *bid5}]
      - name: D29
        bus: 29
        blocks: [{mw: 18.348, price: *bid1}, {mw: 0.51, price: *bid2}, {mw: 0.51, price: *bid3},
                 {mw: 0.51, price: *bid4}, {mw: 0.51, price: *bid5}]
      - name: D30
        bus: 30
        blocks: [{mw: 3.886, price: *bid1}, {mw: 0.108, price: *bid2}, {mw: 0.108, price: *bid3},
                 {mw: 0.108, price: *bid4}, {mw: 0.108, price: *bid5}]
      - name: D31
        bus: 31
        blocks: [{mw: 6.26, price: *bid1}, {mw: 0.174, price: *bid2}, {mw: 0.174, price: *bid3},
                 {mw: 0.174, price: *bid4}, {mw: 0.174, price: *bid5}]
      - name: D32
        bus: 32
        blocks: [{mw: 1.727, price: *bid1}, {mw: 0.048, price: *bid2}, {mw: 0.048, price: *bid3},
                 {mw: 0.048, price: *bid4}, {mw: 0.048, price: *bid5}]
      - name: D33
        bus: 33
        blocks: [{mw: 4.101, price: *bid1}, {mw: 0.114, price: *bid2}, {mw: 0.114, price: *bid3},
                 {mw: 0.114, price: *bid4}, {mw: 0.114, price: *bid5}]
      - name: D35
        bus: 35
        blocks: [{mw: 6.476, price: *bid1}, {mw: 0.18, price: *bid2}, {mw: 0.18, price: *bid3},
                 {mw: 0.18, price: *bid4}, {mw: 0.18, price: *bid5}]
      - name: D38
        bus: 38
        blocks: [{mw: 15.11, price: *bid1}, {mw: 0.42, price: *bid2}, {mw: 0.42, price: *bid3},
                 {mw: 0.42, price: *bid4}, {mw: 0.42, price: *bid5}]
      - name: D41
        bus: 41
        blocks: [{mw: 6.8, price: *bid1}, {mw: 0.189, price: *bid2}, {mw: 0.189, price: *bid3},
                 {mw: 0.189, price: *bid4}, {mw: 0.189, price: *bid5}]
      - name: D42
        bus: 42
        blocks: [{mw: 7.663, price: *bid1}, {mw: 0.213, price: *bid2}, {mw: 0.213, price: *bid3},
                 {mw: 0.213, price: *bid4}, {mw: 0.213, price: *bid5}]
      - name: D43
        bus: 43
        blocks: [{mw: 2.159, price: *bid1}, {mw: 0.06, price: *bid2}, {mw: 0.06, price: *bid3},
                 {mw: 0.06, price: *bid4}, {mw: 0.06, price: *bid5}]
      - name: D44
        bus: 44
        blocks: [{mw: 12.952, price: *bid1}, {mw: 0.36, price: *bid2}, {mw: 0.36, price: *bid3},
                 {mw: 0.36, price: *bid4}, {mw: 0.36, price: *bid5}]
      - name: D47
        bus: 47
        blocks: [{mw: 32.055, price: *bid1}, {mw: 0.89, price: *bid2}, {mw: 0.89, price: *bid3},
                 {mw: 0.89, price: *bid4}, {mw: 0.89, price: *bid5}]
      - name: D49
        bus: 49
        blocks: [{mw: 19.428, price: *bid1}, {mw: 0.54, price: *bid2}, {mw: 0.54, price: *bid3},
                 {mw: 0.54, price: *bid4}, {mw: 0.54, price: *bid5}]
      - name: D50
        bus: 50
        blocks: [{mw: 22.665, price: *bid1}, {mw: 0.63, price: *bid2}, {mw: 0.63, price: *bid3},
                 {mw: 0.63, price: *bid4}, {mw: 0.63, price: *bid5}]
      - name: D51
        bus: 51
        blocks: [{mw: 19.428, price: *bid1}, {mw: 0.54, price: *bid2}, {mw: 0.54, price: *bid3},
                 {mw: 0.54, price: *bid4}, {mw: 0.54, price: *bid5}]
      - name: D52
        bus: 52
        blocks: [{mw: 5.289, price: *bid1}, {mw: 0.147, price: *bid2}, {mw: 0.147, price: *bid3},
                 {mw: 0.147, price: *bid4}, {mw: 0.147, price: *bid5}]
      - name: D53
        bus: 53
        blocks: [{mw: 21.586, price: *bid1}, {mw: 0.6, price: *bid2}, {mw: 0.6, price: *bid3},
                 {mw: 0.6, price: *bid4}, {mw: 0.6, price: *bid5}]
      - name: D54
        bus: 54
        blocks: [{mw: 4.425, price: *bid1}, {mw: 0.123, price: *bid2}, {mw: 0.123, price: *bid3},
                 {mw: 0.123, price: *bid4}, {mw: 0.123, price: *bid5}]
      - name: D55
        bus: 55
        blocks: [{mw: 7.339, price: *bid1}, {mw: 0.204, price: *bid2}, {mw: 0.204, price: *bid3},
                 {mw: 0.204, price: *bid4}, {mw: 0.204, price: *bid5}]
      - name: D56
        bus: 56
        blocks: [{mw: 8.203, price: *bid1}, {mw: 0.228, price: *bid2}, {mw: 0.228, price: *bid3},
                 {mw: 0.228, price: *bid4}, {mw: 0.228, price: *bid5}]
      - name: D57
        bus: 57
        blocks: [{mw: 7.231, price: *bid1}, {mw: 0.201, price: *bid2}, {mw: 0.201, price: *bid3},
                 {mw: 0.201, price: *bid4}, {mw: 0.201, price: *bid5}]
