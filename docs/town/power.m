function mpc = power
% Alder, an invented town. Loads and ratings are in MW.
mpc.version = '2';
mpc.baseMVA = 100;

% bus type Pd Qd Gs Bs area Vm Va baseKV zone Vmax Vmin
mpc.bus = [
  1  3   0  0  0  0  1  1  0  69  1  1.1  0.9;
  2  1   6  1  0  0  1  1  0  69  1  1.1  0.9;
  3  1  14  3  0  0  1  1  0  69  1  1.1  0.9;
  4  1   3  1  0  0  1  1  0  69  1  1.1  0.9;
  5  1  11  2  0  0  1  1  0  69  1  1.1  0.9;
  6  1   5  1  0  0  1  1  0  69  1  1.1  0.9;
];

% bus Pg Qg Qmax Qmin Vg mBase status Pmax Pmin
mpc.gen = [
  1  39  0  30  -30  1  100  1  60  0;
];

% from to r x b rateA rateB rateC ratio angle status angmin angmax
mpc.branch = [
  1  2  0.01  0.08  0  18  0  0  0  0  1  -360  360;
  1  3  0.01  0.05  0  40  0  0  0  0  1  -360  360;
  2  4  0.01  0.07  0  12  0  0  0  0  1  -360  360;
  3  4  0.01  0.06  0  15  0  0  0  0  1  -360  360;
  3  5  0.01  0.05  0  20  0  0  0  0  1  -360  360;
  4  6  0.02  0.10  0  10  0  0  0  0  1  -360  360;
  5  6  0.01  0.08  0  10  0  0  0  0  1  -360  360;
];
