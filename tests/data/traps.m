function mpc = traps
% Two islands. In the first, bus 25 takes 100 MW and 10 more in its shunt, and bus 10 gives 10 as a
% negative load. G2 must run at 20 MW. G4 is a load worth 30, so it takes its 15 MW. That leaves
% 95 MW for G1, at a marginal cost of 20. The 90 MW from 10 to 25 split 2 to 1, as the tap doubles
% one reactance. The shift of 1 degree moves 100 x (pi / 180) / 0.3 = 5.8178 MW between the two.
% In the second island the line carries its limit of 30 MW, and G6 makes the other 10.
mpc.version = '2';
mpc.baseMVA = 100;
mpc.bus = [
 10 3 -10 0 0;
 25 1 100 0 10;
 70 3 0 0 0;
 71 1 40 0 0;
 99 4 500 0 0;  % isolated
];
mpc.gen = [
 10 0 0 0 0 1 100 1 100 0;
 25 0 0 0 0 1 100 1 80 20;
 25 0 0 0 0 1 100 0 80 0;  % out of service
 10 0 0 0 0 1 100 1 0 -15;
 70 0 0 0 0 1 100 1 99 0;
 71 0 0 0 0 1 100 1 99 0;
];
%% fbus tbus r x b rateA rateB rateC ratio angle status
mpc.branch = [
 % rateA 0 is no limit
 10 25 0 0.1 0 0 0 0 0 1 1;
 10 25 0 0.1 0 500 0 0 2 0 1;
 25 70 0 0.1 0 500 0 0 0 0 0;  % out of service
 70 71 0 0.1 0 30 0 0 0 0 1;
];
mpc.gencost = [
 1 0 0 3 0 0 50 500 100 1500;
 2 0 0 2 50 100;
 2 0 0 2 1 999;
 2 0 0 2 30 0;
 2 0 0 3 0 7 0;
 2 0 0 2 9 0;
];
