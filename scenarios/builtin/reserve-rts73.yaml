# The three-area study of Xu, Zhang, Kang and others (2016), with their Tables IV and V, on the IEEE
# RTS of 1996. Each area numbers its buses 1 to 24, and bus 325 is folded into its tie-line. Quadratic
# costs, from pglib-opf (CC BY 4.0), are cut into blocks. RTS figures come by way of RTS-GMLC
# (DOE/NREL/ALLIANCE): see NOTICE.txt beside this file.
# assumed: the wind's forecasts, rho and tau, the initial states, and which units the farms replace.
#
# Table V's priors put most buyers above the greatest value that equation (6a) can give. So the
# equilibrium with the most expected MW has prices that nobody pays, and `select` is `surplus` here.
format: 1
name: reserve-rts73
description: Three provinces of the IEEE RTS trade spinning reserve for 3,900 MW of wind (Xu et al.)
periods: 24
reserve:
  ties:
    - {from: area1, from_bus: 7, to: area2, to_bus: 3}
    - {from: area1, from_bus: 13, to: area2, to_bus: 15}
    - {from: area1, from_bus: 23, to: area2, to_bus: 17}
    - {from: area3, from_bus: 23, to: area1, to_bus: 21}
    - {from: area3, from_bus: 18, to: area2, to_bus: 23}
agents:
  - name: area1
    kind: reserve_trader
    strategy: {use: bne, select: surplus}
    priors:
      up:
        cost: {use: triangular, low: 0, mode: 1.5, high: 5}
        value: {use: triangular, low: 0, mode: 90, high: 100}
      down:
        cost: {use: triangular, low: 0, mode: 1.5, high: 5}
        value: {use: triangular, low: 0, mode: 20, high: 30}
    profile: &day
      [0.67, 0.63, 0.6, 0.59, 0.59, 0.6, 0.74, 0.86, 0.95, 0.96, 0.96, 0.95,
       0.95, 0.95, 0.93, 0.94, 0.99, 1, 1, 0.96, 0.91, 0.83, 0.73, 0.63]
    loads: &loads
      - {name: D1, bus: 1, mw: 108}
      - {name: D2, bus: 2, mw: 97}
      - {name: D3, bus: 3, mw: 180}
      - {name: D4, bus: 4, mw: 74}
      - {name: D5, bus: 5, mw: 71}
      - {name: D6, bus: 6, mw: 136}
      - {name: D7, bus: 7, mw: 125}
      - {name: D8, bus: 8, mw: 171}
      - {name: D9, bus: 9, mw: 175}
      - {name: D10, bus: 10, mw: 195}
      - {name: D13, bus: 13, mw: 265}
      - {name: D14, bus: 14, mw: 194}
      - {name: D15, bus: 15, mw: 317}
      - {name: D16, bus: 16, mw: 100}
      - {name: D18, bus: 18, mw: 333}
      - {name: D19, bus: 19, mw: 181}
      - {name: D20, bus: 20, mw: 128}
    network: &grid
      lines:
        - {from: 1, to: 2, reactance: 0.014, limit: 600}
        - {from: 1, to: 3, reactance: 0.211, limit: 600}
        - {from: 1, to: 5, reactance: 0.085, limit: 600}
        - {from: 2, to: 4, reactance: 0.127, limit: 600}
        - {from: 2, to: 6, reactance: 0.192, limit: 600}
        - {from: 3, to: 9, reactance: 0.119, limit: 600}
        - {from: 3, to: 24, reactance: 0.084, limit: 600}
        - {from: 4, to: 9, reactance: 0.104, limit: 600}
        - {from: 5, to: 10, reactance: 0.088, limit: 600}
        - {from: 6, to: 10, reactance: 0.061, limit: 600}
        - {from: 7, to: 8, reactance: 0.061, limit: 600}
        - {from: 8, to: 9, reactance: 0.165, limit: 600}
        - {from: 8, to: 10, reactance: 0.165, limit: 600}
        - {from: 9, to: 11, reactance: 0.084, limit: 600}
        - {from: 9, to: 12, reactance: 0.084, limit: 600}
        - {from: 10, to: 11, reactance: 0.084, limit: 600}
        - {from: 10, to: 12, reactance: 0.084, limit: 600}
        - {from: 11, to: 13, reactance: 0.048, limit: 600}
        - {from: 11, to: 14, reactance: 0.042, limit: 600}
        - {from: 12, to: 13, reactance: 0.048, limit: 600}
        - {from: 12, to: 23, reactance: 0.097, limit: 600}
        - {from: 13, to: 23, reactance: 0.087, limit: 600}
        - {from: 14, to: 16, reactance: 0.059, limit: 600}
        - {from: 15, to: 16, reactance: 0.017, limit: 600}
        - {from: 15, to: 21, reactance: 0.049, limit: 600}
        - {from: 15, to: 21, reactance: 0.049, limit: 600}
        - {from: 15, to: 24, reactance: 0.052, limit: 600}
        - {from: 16, to: 17, reactance: 0.026, limit: 600}
        - {from: 16, to: 19, reactance: 0.023, limit: 600}
        - {from: 17, to: 18, reactance: 0.014, limit: 600}
        - {from: 17, to: 22, reactance: 0.105, limit: 600}
        - {from: 18, to: 21, reactance: 0.026, limit: 600}
        - {from: 18, to: 21, reactance: 0.026, limit: 600}
        - {from: 19, to: 20, reactance: 0.04, limit: 600}
        - {from: 19, to: 20, reactance: 0.04, limit: 600}
        - {from: 20, to: 23, reactance: 0.022, limit: 600}
        - {from: 20, to: 23, reactance: 0.022, limit: 600}
        - {from: 21, to: 22, reactance: 0.068, limit: 600}
    wind:
      - name: WF1
        bus: 18
        capacity: 600
        mw: [364, 378, 387, 390, 387, 378, 364, 345, 323, 300, 277, 255,
             236, 222, 213, 210, 213, 222, 236, 255, 277, 300, 323, 345]
      - name: WF2
        bus: 21
        capacity: 1200
        mw: [727, 756, 774, 780, 774, 756, 727, 690, 647, 600, 553, 510,
             473, 444, 426, 420, 426, 444, 473, 510, 553, 600, 647, 690]
      - name: WF3
        bus: 23
        capacity: 600
        mw: [364, 378, 387, 390, 387, 378, 364, 345, 323, 300, 277, 255,
             236, 222, 213, 210, 213, 222, 236, 255, 277, 300, 323, 345]
    units:
      - &U20_1
        name: U20-1
        bus: 1
        blocks: [{mw: 20, price: 130}]
        ramp_up: 16
        ramp_down: 16
        commitment: {min_mw: 16, no_load_cost: 400.7, start_cost: 5000, stop_cost: 5000, max_starts: 1, initially_on: false}
        reserve_up: {mw: 2, price: 19.5}
        reserve_down: {mw: 2, price: 19.5}
      - {<<: *U20_1, name: U20-2, bus: 1}
      - &U76_1
        name: U76-1
        bus: 1
        blocks: [{mw: 15.2, price: 16.296}, {mw: 30.4, price: 16.941}, {mw: 30.4, price: 17.801}]
        ramp_up: 60.8
        ramp_down: 60.8
        commitment: {min_mw: 15.2, no_load_cost: 212.3, start_cost: 5000, stop_cost: 5000, max_starts: 1, initially_on: true}
        reserve_up: {mw: 7.6, price: 2.412}
        reserve_down: {mw: 7.6, price: 2.412}
      - {<<: *U76_1, name: U76-2, bus: 1}
      - {<<: *U20_1, name: U20-3, bus: 2}
      - {<<: *U20_1, name: U20-4, bus: 2}
      - {<<: *U76_1, name: U76-3, bus: 2}
      - {<<: *U76_1, name: U76-4, bus: 2}
      - &U100_1
        name: U100-1
        bus: 7
        blocks: [{mw: 25, price: 44.978}, {mw: 37.5, price: 48.27}, {mw: 37.5, price: 52.221}]
        ramp_up: 80
        ramp_down: 80
        commitment: {min_mw: 25, no_load_cost: 781.5, start_cost: 5000, stop_cost: 5000, max_starts: 1, initially_on: false}
        reserve_up: {mw: 10, price: 6.549}
        reserve_down: {mw: 10, price: 6.549}
      - {<<: *U100_1, name: U100-2, bus: 7}
      - {<<: *U100_1, name: U100-3, bus: 7}
      - &U197_1
        name: U197-1
        bus: 13
        blocks: [{mw: 69, price: 49.075}, {mw: 64, price: 50.029}, {mw: 64, price: 50.946}]
        ramp_up: 157.6
        ramp_down: 157.6
        commitment: {min_mw: 69, no_load_cost: 832.8, start_cost: 5000, stop_cost: 5000, max_starts: 1, initially_on: false}
        reserve_up: {mw: 19.7, price: 7.287}
        reserve_down: {mw: 19.7, price: 7.287}
      - {<<: *U197_1, name: U197-2, bus: 13}
      - {<<: *U197_1, name: U197-3, bus: 13}
      - &U12_1
        name: U12-1
        bus: 15
        blocks: [{mw: 2.4, price: 57.352}, {mw: 4.8, price: 59.717}, {mw: 4.8, price: 62.87}]
        ramp_up: 9.6
        ramp_down: 9.6
        commitment: {min_mw: 2.4, no_load_cost: 86.4, start_cost: 5000, stop_cost: 5000, max_starts: 1, initially_on: false}
        reserve_up: {mw: 1.2, price: 8.485}
        reserve_down: {mw: 1.2, price: 8.485}
      - {<<: *U12_1, name: U12-2, bus: 15}
      - {<<: *U12_1, name: U12-3, bus: 15}
      - {<<: *U12_1, name: U12-4, bus: 15}
      - {<<: *U12_1, name: U12-5, bus: 15}
      - &U155_1
        name: U155-1
        bus: 15
        blocks: [{mw: 54.3, price: 12.841}, {mw: 50.35, price: 13.714}, {mw: 50.35, price: 14.554}]
        ramp_up: 124
        ramp_down: 124
        commitment: {min_mw: 54.3, no_load_cost: 382.2, start_cost: 5000, stop_cost: 5000, max_starts: 1, initially_on: true}
        reserve_up: {mw: 15.5, price: 1.858}
        reserve_down: {mw: 15.5, price: 1.858}
      - {<<: *U155_1, name: U155-2, bus: 16}
      - &U50_1
        name: U50-1
        bus: 22
        blocks: [{mw: 50, price: 0.001}]
        ramp_up: 40
        ramp_down: 40
        commitment: {min_mw: 10, no_load_cost: 0.0, start_cost: 5000, stop_cost: 5000, max_starts: 1, initially_on: true}
        reserve_up: {mw: 5, price: 0}
        reserve_down: {mw: 5, price: 0}
      - {<<: *U50_1, name: U50-2, bus: 22}
      - {<<: *U50_1, name: U50-3, bus: 22}
      - {<<: *U50_1, name: U50-4, bus: 22}
      - {<<: *U50_1, name: U50-5, bus: 22}
      - {<<: *U50_1, name: U50-6, bus: 22}
      - {<<: *U155_1, name: U155-3, bus: 23}
      - {<<: *U155_1, name: U155-4, bus: 23}
  - name: area2
    kind: reserve_trader
    strategy: {use: bne, select: surplus}
    priors:
      up:
        cost: {use: triangular, low: 0, mode: 1, high: 5}
        value: {use: triangular, low: 0, mode: 80, high: 100}
      down:
        cost: {use: triangular, low: 0, mode: 1, high: 5}
        value: {use: triangular, low: 0, mode: 10, high: 30}
    profile: *day
    loads: *loads
    network: *grid
    wind:
      - name: WF4
        bus: 13
        capacity: 600
        mw: [143, 153, 162, 168, 173, 174, 173, 168, 162, 153, 143, 132,
             121, 111, 102, 96, 91, 90, 91, 96, 102, 111, 121, 132]
      - name: WF5
        bus: 18
        capacity: 900
        mw: [214, 230, 243, 253, 259, 261, 259, 253, 243, 230, 214, 198,
             182, 166, 153, 143, 137, 135, 137, 143, 153, 166, 182, 198]
    units:
      - &U20_2
        name: U20-1
        bus: 1
        blocks: [{mw: 20, price: 130}]
        ramp_up: 16
        ramp_down: 16
        commitment: {min_mw: 16, no_load_cost: 400.7, start_cost: 5000, stop_cost: 5000, max_starts: 1, initially_on: false}
        reserve_up: {mw: 2, price: 13}
        reserve_down: {mw: 2, price: 13}
      - {<<: *U20_2, name: U20-2, bus: 1}
      - &U76_2
        name: U76-1
        bus: 1
        blocks: [{mw: 15.2, price: 16.296}, {mw: 30.4, price: 16.941}, {mw: 30.4, price: 17.801}]
        ramp_up: 60.8
        ramp_down: 60.8
        commitment: {min_mw: 15.2, no_load_cost: 212.3, start_cost: 5000, stop_cost: 5000, max_starts: 1, initially_on: true}
        reserve_up: {mw: 7.6, price: 1.608}
        reserve_down: {mw: 7.6, price: 1.608}
      - {<<: *U76_2, name: U76-2, bus: 1}
      - {<<: *U20_2, name: U20-3, bus: 2}
      - {<<: *U20_2, name: U20-4, bus: 2}
      - {<<: *U76_2, name: U76-3, bus: 2}
      - {<<: *U76_2, name: U76-4, bus: 2}
      - &U100_2
        name: U100-1
        bus: 7
        blocks: [{mw: 25, price: 44.978}, {mw: 37.5, price: 48.27}, {mw: 37.5, price: 52.221}]
        ramp_up: 80
        ramp_down: 80
        commitment: {min_mw: 25, no_load_cost: 781.5, start_cost: 5000, stop_cost: 5000, max_starts: 1, initially_on: false}
        reserve_up: {mw: 10, price: 4.366}
        reserve_down: {mw: 10, price: 4.366}
      - {<<: *U100_2, name: U100-2, bus: 7}
      - {<<: *U100_2, name: U100-3, bus: 7}
      - &U197_2
        name: U197-1
        bus: 13
        blocks: [{mw: 69, price: 49.075}, {mw: 64, price: 50.029}, {mw: 64, price: 50.946}]
        ramp_up: 157.6
        ramp_down: 157.6
        commitment: {min_mw: 69, no_load_cost: 832.8, start_cost: 5000, stop_cost: 5000, max_starts: 1, initially_on: false}
        reserve_up: {mw: 19.7, price: 4.858}
        reserve_down: {mw: 19.7, price: 4.858}
      - {<<: *U197_2, name: U197-2, bus: 13}
      - &U12_2
        name: U12-1
        bus: 15
        blocks: [{mw: 2.4, price: 57.352}, {mw: 4.8, price: 59.717}, {mw: 4.8, price: 62.87}]
        ramp_up: 9.6
        ramp_down: 9.6
        commitment: {min_mw: 2.4, no_load_cost: 86.4, start_cost: 5000, stop_cost: 5000, max_starts: 1, initially_on: false}
        reserve_up: {mw: 1.2, price: 5.656}
        reserve_down: {mw: 1.2, price: 5.656}
      - {<<: *U12_2, name: U12-2, bus: 15}
      - {<<: *U12_2, name: U12-3, bus: 15}
      - {<<: *U12_2, name: U12-4, bus: 15}
      - {<<: *U12_2, name: U12-5, bus: 15}
      - &U155_2
        name: U155-1
        bus: 15
        blocks: [{mw: 54.3, price: 12.841}, {mw: 50.35, price: 13.714}, {mw: 50.35, price: 14.554}]
        ramp_up: 124
        ramp_down: 124
        commitment: {min_mw: 54.3, no_load_cost: 382.2, start_cost: 5000, stop_cost: 5000, max_starts: 1, initially_on: true}
        reserve_up: {mw: 15.5, price: 1.239}
        reserve_down: {mw: 15.5, price: 1.239}
      - {<<: *U155_2, name: U155-2, bus: 16}
      - &U400_2
        name: U400-1
        bus: 21
        blocks: [{mw: 100, price: 4.444}, {mw: 150, price: 4.498}, {mw: 150, price: 4.562}]
        ramp_up: 320
        ramp_down: 320
        commitment: {min_mw: 100, no_load_cost: 395.4, start_cost: 5000, stop_cost: 5000, max_starts: 1, initially_on: true}
        reserve_up: {mw: 40, price: 0.442}
        reserve_down: {mw: 40, price: 0.442}
      - &U50_2
        name: U50-1
        bus: 22
        blocks: [{mw: 50, price: 0.001}]
        ramp_up: 40
        ramp_down: 40
        commitment: {min_mw: 10, no_load_cost: 0.0, start_cost: 5000, stop_cost: 5000, max_starts: 1, initially_on: true}
        reserve_up: {mw: 5, price: 0}
        reserve_down: {mw: 5, price: 0}
      - {<<: *U50_2, name: U50-2, bus: 22}
      - {<<: *U50_2, name: U50-3, bus: 22}
      - {<<: *U50_2, name: U50-4, bus: 22}
      - {<<: *U50_2, name: U50-5, bus: 22}
      - {<<: *U50_2, name: U50-6, bus: 22}
      - {<<: *U155_2, name: U155-3, bus: 23}
      - {<<: *U155_2, name: U155-4, bus: 23}
      - &U350_2
        name: U350-1
        bus: 23
        blocks: [{mw: 140, price: 12.535}, {mw: 105, price: 13.734}, {mw: 105, price: 14.762}]
        ramp_up: 280
        ramp_down: 280
        commitment: {min_mw: 140, no_load_cost: 665.1, start_cost: 5000, stop_cost: 5000, max_starts: 1, initially_on: true}
        reserve_up: {mw: 35, price: 1.185}
        reserve_down: {mw: 35, price: 1.185}
  - name: area3
    kind: reserve_trader
    strategy: {use: bne, select: surplus}
    priors:
      up:
        cost: {use: triangular, low: 0, mode: 0.75, high: 5}
        value: {use: triangular, low: 0, mode: 10, high: 100}
      down:
        cost: {use: triangular, low: 0, mode: 0.75, high: 5}
        value: {use: triangular, low: 0, mode: 5, high: 30}
    profile: *day
    loads: *loads
    network: *grid
    units:
      - &U20_3
        name: U20-1
        bus: 1
        blocks: [{mw: 20, price: 130}]
        ramp_up: 16
        ramp_down: 16
        commitment: {min_mw: 16, no_load_cost: 400.7, start_cost: 5000, stop_cost: 5000, max_starts: 1, initially_on: false}
        reserve_up: {mw: 2, price: 6.5}
        reserve_down: {mw: 2, price: 6.5}
      - {<<: *U20_3, name: U20-2, bus: 1}
      - &U76_3
        name: U76-1
        bus: 1
        blocks: [{mw: 15.2, price: 16.296}, {mw: 30.4, price: 16.941}, {mw: 30.4, price: 17.801}]
        ramp_up: 60.8
        ramp_down: 60.8
        commitment: {min_mw: 15.2, no_load_cost: 212.3, start_cost: 5000, stop_cost: 5000, max_starts: 1, initially_on: true}
        reserve_up: {mw: 7.6, price: 0.804}
        reserve_down: {mw: 7.6, price: 0.804}
      - {<<: *U76_3, name: U76-2, bus: 1}
      - {<<: *U20_3, name: U20-3, bus: 2}
      - {<<: *U20_3, name: U20-4, bus: 2}
      - {<<: *U76_3, name: U76-3, bus: 2}
      - {<<: *U76_3, name: U76-4, bus: 2}
      - &U100_3
        name: U100-1
        bus: 7
        blocks: [{mw: 25, price: 44.978}, {mw: 37.5, price: 48.27}, {mw: 37.5, price: 52.221}]
        ramp_up: 80
        ramp_down: 80
        commitment: {min_mw: 25, no_load_cost: 781.5, start_cost: 5000, stop_cost: 5000, max_starts: 1, initially_on: false}
        reserve_up: {mw: 10, price: 2.183}
        reserve_down: {mw: 10, price: 2.183}
      - {<<: *U100_3, name: U100-2, bus: 7}
      - {<<: *U100_3, name: U100-3, bus: 7}
      - &U197_3
        name: U197-1
        bus: 13
        blocks: [{mw: 69, price: 49.075}, {mw: 64, price: 50.029}, {mw: 64, price: 50.946}]
        ramp_up: 157.6
        ramp_down: 157.6
        commitment: {min_mw: 69, no_load_cost: 832.8, start_cost: 5000, stop_cost: 5000, max_starts: 1, initially_on: false}
        reserve_up: {mw: 19.7, price: 2.429}
        reserve_down: {mw: 19.7, price: 2.429}
      - {<<: *U197_3, name: U197-2, bus: 13}
      - {<<: *U197_3, name: U197-3, bus: 13}
      - &U12_3
        name: U12-1
        bus: 15
        blocks: [{mw: 2.4, price: 57.352}, {mw: 4.8, price: 59.717}, {mw: 4.8, price: 62.87}]
        ramp_up: 9.6
        ramp_down: 9.6
        commitment: {min_mw: 2.4, no_load_cost: 86.4, start_cost: 5000, stop_cost: 5000, max_starts: 1, initially_on: false}
        reserve_up: {mw: 1.2, price: 2.828}
        reserve_down: {mw: 1.2, price: 2.828}
      - {<<: *U12_3, name: U12-2, bus: 15}
      - {<<: *U12_3, name: U12-3, bus: 15}
      - {<<: *U12_3, name: U12-4, bus: 15}
      - {<<: *U12_3, name: U12-5, bus: 15}
      - &U155_3
        name: U155-1
        bus: 15
        blocks: [{mw: 54.3, price: 12.841}, {mw: 50.35, price: 13.714}, {mw: 50.35, price: 14.554}]
        ramp_up: 124
        ramp_down: 124
        commitment: {min_mw: 54.3, no_load_cost: 382.2, start_cost: 5000, stop_cost: 5000, max_starts: 1, initially_on: true}
        reserve_up: {mw: 15.5, price: 0.619}
        reserve_down: {mw: 15.5, price: 0.619}
      - {<<: *U155_3, name: U155-2, bus: 16}
      - &U400_3
        name: U400-1
        bus: 18
        blocks: [{mw: 100, price: 4.444}, {mw: 150, price: 4.498}, {mw: 150, price: 4.562}]
        ramp_up: 320
        ramp_down: 320
        commitment: {min_mw: 100, no_load_cost: 395.4, start_cost: 5000, stop_cost: 5000, max_starts: 1, initially_on: true}
        reserve_up: {mw: 40, price: 0.221}
        reserve_down: {mw: 40, price: 0.221}
      - {<<: *U400_3, name: U400-2, bus: 21}
      - &U50_3
        name: U50-1
        bus: 22
        blocks: [{mw: 50, price: 0.001}]
        ramp_up: 40
        ramp_down: 40
        commitment: {min_mw: 10, no_load_cost: 0.0, start_cost: 5000, stop_cost: 5000, max_starts: 1, initially_on: true}
        reserve_up: {mw: 5, price: 0}
        reserve_down: {mw: 5, price: 0}
      - {<<: *U50_3, name: U50-2, bus: 22}
      - {<<: *U50_3, name: U50-3, bus: 22}
      - {<<: *U50_3, name: U50-4, bus: 22}
      - {<<: *U50_3, name: U50-5, bus: 22}
      - {<<: *U50_3, name: U50-6, bus: 22}
      - {<<: *U155_3, name: U155-3, bus: 23}
      - {<<: *U155_3, name: U155-4, bus: 23}
      - &U350_3
        name: U350-1
        bus: 23
        blocks: [{mw: 140, price: 12.535}, {mw: 105, price: 13.734}, {mw: 105, price: 14.762}]
        ramp_up: 280
        ramp_down: 280
        commitment: {min_mw: 140, no_load_cost: 665.1, start_cost: 5000, stop_cost: 5000, max_starts: 1, initially_on: true}
        reserve_up: {mw: 35, price: 0.592}
        reserve_down: {mw: 35, price: 0.592}
