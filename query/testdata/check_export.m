% Loads the exports of the problem `cubic` from a folder, and checks them against its equation.
cd(argv(){1});
r = load('run.mat');
b = load('basis.mat');
s = load('snapshots.mat');
assert(r.name, '<script>=cmd() "ν" \N');
assert(r.control_names, {'u'; 'v'});
assert(class(r.tree_links), 'double');

[x1, x2] = ndgrid(r.x1, r.x2);
y = x1 + x2/4;
for n = 1:3
  y = y + 0.1*(r.control(n, 1) + r.control(n, 2)*x2 - y - y.^3);
  assert(reshape(r.trajectory(n + 1, :), flip(r.grid_shape')).', y, 1e-12);
  row = r.node_start(n) + r.path_nodes(n) + 1;
  assert(r.tree_links(row, r.tree_policy(row) + 1), r.path_nodes(n + 1));
end

assert(svd(s.snapshots)(1:3), b.singular_values(1:3), -1e-8);
assert(b.basis' * b.basis, eye(3), 1e-10);
assert(csvread('basis.csv', 1, 0), b.basis);
disp('all agree');
