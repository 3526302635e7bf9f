function test_client()
%TEST_CLIENT Run each test in an empty folder whose name, like the temporary folder's, would break a shell.
%   The functions must be on the path, and the program be found. Octave runs it with
%     octave --no-gui --norc --path "$PWD/clients/matlab" --path "$PWD/clients/matlab/tests" --eval test_client
    tests = localfunctions();
    tests = tests(strncmp(cellfun(@func2str, tests, 'UniformOutput', false), 'check_', 6));
    assert(numel(tests) > 5);
    confirm_recursive_rmdir(false, 'local');
    setenv('HJBDB', '');
    warning('off', 'hjbdb:warning');
    home = pwd;
    root = tempname();
    for k = 1:numel(tests)
        folder = fullfile(root, sprintf('%d %s', k, awkward()));
        temporary = fullfile(folder, 'temporary files');
        mkdir(temporary);
        setenv('TMPDIR', temporary);
        cd(folder);
        tests{k}();
        assert(numel(readdir(temporary)), 2);
        assert(~isfile('injected'));
        printf('ok  %s\n', func2str(tests{k}));
    end
    cd(home);
    rmdir(root, 's');
end

function text = awkward()
    text = 'it''s "a" $(touch injected) `touch injected` %s; é–θ';
end

function p = regulator()
% The optimal cost is tanh(1), with u = -tanh(1 - t) y and y = cosh(1 - t)/cosh(1).
    p.horizon = 1;
    p.parameters.start = 1;
    p.controls.u = [-Inf, Inf];
    p.states.y = struct('initial', 'start', 'rate', 'u');
    p.cost.running = 'y^2 + u^2';
end

function fails(action, identifier, part)
    try
        action();
    catch failure
        assert(failure.identifier, identifier);
        assert(~isempty(strfind(failure.message, part)), '%s', failure.message);
        return
    end
    error('no error with "%s"', part);
end

function id = id_of(problem)
    result = hjbdb('validate', problem);
    id = result.problem;
end

function save_text(name, varargin)
    file = fopen(name, 'w');
    fprintf(file, '%s\n', varargin{:});
    fclose(file);
end

function check_regulator()
    run = hjbdb_solve(regulator(), 'accuracy', 1e-5, 'set', struct('start', 2));
    assert(run.cost, 4 * tanh(1), -1e-5);
    assert(run.trajectory, 2 * cosh(1 - run.time) / cosh(1), 1e-3);
    middles = (run.time(1:end - 1) + run.time(2:end)) / 2;
    assert(run.control.u, -2 * sinh(1 - middles) / cosh(1), 1e-2);
end

function check_every_key_gives_the_problem_of_the_file()
    save_text('table.csv', 'hour,price', '0,1', '1,3');
    save_text('p.toml', 'horizon = [1, 2]', 'discount = 0.1', 'accuracy = 1e-3', 'parameters = { "θ" = 0.30000000000000004 }', ...
        'define.gain = "2*θ"', 'grid = { domain = [[0, 1], [0, "2*pi"]], points = [3, 4], coordinates = "cartesian" }', ...
        'controls.u = { range = [0, inf], size = 2, max_rate = 2, initial = 0 }', 'controls.w = { values = [0, 1], switch_cost = 0.1 }', ...
        'states.y = { initial = "field", rate = "laplace(y) + gain*u[1]", boundary = { x1 = [{ dirichlet = "w" }, "neumann"], x2 = "periodic" } }', ...
        'states.z = { initial = [1, 2], size = 2, rate = "A*z + u", mass = "M" }', ...
        'constraints = { path = ["z[1] <= 9", "z[2] >= -9"], final = ["z[1] == 0"] }', 'cost = { running = "integral(y^2) + sum(price)", final = 1 }', ...
        '[data]', 'A = [[0, 1], [-2, 0]]', 'M = [[2, 1], [0, 3]]', 'price = [1, 3]', 'field = [[1, 4, 7, 10], [2, 5, 8, 11], [3, 6, 9, 12]]');
    p = struct('horizon', [1, 2], 'discount', 0.1, 'accuracy', 1e-3);
    p.parameters = containers.Map({'θ'}, {0.1 + 0.2});
    p.define.gain = '2*θ';
    p.grid.domain = {0, 1; 0, '2*pi'};
    p.grid.points = int32([3; 4]);
    p.grid.coordinates = 'cartesian';
    p.controls.u = struct('range', [0, Inf], 'size', 2, 'max_rate', 2, 'initial', 0);
    p.controls.w = struct('values', [false, true], 'switch_cost', 0.1, 'min_hold', []);
    p.states.y = struct('initial', reshape(1:12, 3, 4), 'rate', 'laplace(y) + gain*u[1]');
    p.states.y.boundary.x1 = {struct('dirichlet', 'w'), 'neumann'};
    p.states.y.boundary.x2 = 'periodic';
    p.states.z = struct('initial', [1; 2], 'size', 2, 'rate', 'A*z + u', 'mass', sparse([2, 1; 0, 3]));
    p.constraints.path = {'z[1] <= 9', 'z[2] >= -9'};
    p.constraints.final = 'z[1] == 0';
    p.cost = struct('running', 'integral(y^2) + sum(price)', 'final', 1);
    p.data = struct('A', single([0, 1; -2, 0]), 'price', 'table.csv:price');
    assert(id_of(p), id_of('p.toml'));
    p.data.A = p.data.A.';
    assert(~strcmp(id_of(p), id_of('p.toml')));
end

function check_matrices_and_a_vector_control()
% Two regulators, with the starts 1 and 2.
    p = struct('horizon', 1, 'data', struct('B', eye(2)));
    p.controls.u = struct('size', 2, 'range', [-5, 5]);
    p.states.y = struct('initial', 1:2, 'rate', 'B*u');
    p.cost.running = 'dot(y, y) + dot(u, u)';
    run = hjbdb_solve(p, 'accuracy', 1e-4);
    assert(run.cost, 5 * tanh(1), -1e-4);
    assert(size(run.control.u), [2, numel(run.time) - 1]);
    assert(run.trajectory(end, :), [1, 2] / cosh(1), 1e-2);
end

function check_text_stays_text()
    p = rmfield(regulator(), 'controls');
    p.name = [awkward() ' \n 😀'];
    p.controls = containers.Map({'θ'}, {[-1, 1]});
    p.states.y.rate = 'θ';
    p.cost.running = 'y^2';
    db = ['-' awkward() '.db'];
    run = hjbdb_solve(p, 'db', db, 'dt', single(0.1));
    assert(isfile(db) && ~isfile('hjbdb.db'));
    assert(run.control.('θ')(1), -1);
    mkdir('elsewhere');
    cd('elsewhere');
    listed = hjbdb('query list', {}, 'db', run.db);
    assert(listed.problems.name, p.name);
    drawn = hjbdb('plot', run, 'out', [awkward() '.svg'], 'title', 'a "b" $c');
    assert(~isempty(strfind(fileread(drawn.file), '$c')));
    copied = hjbdb('init', {'heat', ['--' awkward() '.toml']});
    assert(id_of(copied.file), id_of('heat'));
end

function check_stages_queries_and_sweep()
    basis = hjbdb('offline', 'heat', 'rank', 3, 'db', 'work.db');
    run = hjbdb_solve('heat', 'basis', basis, 'control_values', [-1, 0], 'tag', {'one', 'two'}, 'polish', false, 'prune', []);
    assert({run.basis, run.rank, run.db}, {basis.basis, 3, basis.db});
    shown = hjbdb('query show', run);
    assert(shown.tags, {'one'; 'two'});
    answer = hjbdb('query feedback', run, 'time', 0, 'state', run.trajectory(1, :));
    assert(answer.control.u, run.control.u(1));
    simulated = hjbdb('simulate', run, 'policy', 'open-loop');
    assert(simulated.cost, run.cost, -1e-12);

    swept = hjbdb('sweep', regulator(), 'vary', struct('start', [1, 3]), 'accuracy', 1e-4);
    assert([swept.runs.cost], [1, 9] * tanh(1), -1e-4);
    path = hjbdb('query path', swept.runs(2));
    assert(path.cost, 9 * tanh(1), -1e-4);
    [~] = hjbdb('plot', swept.runs, 'label', [1.25, 3], 'out', 'both.svg');
    assert(~isempty(strfind(fileread('both.svg'), '>1.25<')));
    vary.control_values = {[-1, 0], [-1, -0.5, 0]};
    planned = hjbdb('sweep', 'heat', 'vary', vary, 'dry_run', true);
    assert(numel(planned.cases), 2);
    assert(~isempty(strfind(evalc('hjbdb_solve(''heat'')'), 'true cost')));
end

function check_a_tilde_is_the_home_folder()
    before = getenv('HOME');
    restore = onCleanup(@() setenv('HOME', before));
    mkdir('home');
    setenv('HOME', fullfile(pwd, 'home'));
    [~] = hjbdb('init', {'heat', '~/heat.toml'});
    [~] = hjbdb('plot', hjbdb_solve('~/heat.toml', 'db', '~/work.db'), 'out', '~/control.pdf');
    assert(readdir('home').', {'.', '..', 'control.pdf', 'heat.toml', 'work.db'});
end

function check_laws()
    run = hjbdb_solve(regulator(), 'accuracy', 1e-4, 'spread', '0.5');
    law = hjbdb_law(run);
% With an infinite horizon the optimal control is -y.
    other = hjbdb_law(hjbdb_solve(setfield(regulator(), 'horizon', Inf), 'accuracy', 1e-4, 'spread', '0.5'));
    [u, inside] = law(0.3, 1.1);
    assert(u, -tanh(0.7) * 1.1, -0.02);
    assert(inside);
    assert(other(0.3, 1.1), -1.1, -0.02);
    warning('error', 'hjbdb:warning', 'local');
    [~, inside] = law(0.3, 50);
    assert(~inside);
    fails(@() law(0.3, 50), 'hjbdb:warning', 'outside');
    law(0.3, 50);
end

function check_a_law_with_a_memory()
    problem.horizon = 3;
    problem.controls.u = struct('values', [0, 1], 'switch_cost', 0.5, 'initial', 1);
    problem.states.y = struct('initial', 0, 'rate', 'u');
    problem.cost.running = '(y - 1)^2';
    law = hjbdb_law(hjbdb_solve(problem, 'accuracy', 1e-4));
    [u, ~, memory, due] = law(0.97, 0.99, 1, []);
    assert([u, due], [1, 0.98], 1e-3);
    assert(law(due, 1.001, 1, memory), 0);
end

function check_a_law_with_sensors()
    run = hjbdb_solve('heat', 'accuracy', 1e-3);
    [law, sensors] = hjbdb_law(run, 'sensors', 4);
    whole = hjbdb_law(run);
    middle = ceil(numel(run.time) / 2);
    state = run.trajectory(middle, :);
    assert(size(sensors), [4, 1]);
    assert(law(run.time(middle), state(sensors)), whole(run.time(middle), state), -1e-3);
    fails(@() hjbdb_law(hjbdb_solve('heat')), 'hjbdb:usage', '--accuracy');
end

function check_mistakes()
    fails(@() hjbdb_solve('burgres'), 'hjbdb:usage', 'did you mean "burgers"');
    fails(@() hjbdb_solve('heat', 'acuracy', 1e-3), 'hjbdb:usage', 'unknown flag --acuracy');
    fails(@() hjbdb_solve('heat', 'polish'), 'hjbdb:usage', 'pairs of a name and a value');
    fails(@() hjbdb_solve('heat', 'dt', 1i), 'hjbdb:usage', 'dt can''t be');
    fails(@() hjbdb('sweep', 'heat', 'vary', struct('control_values', {{[-1, 0]}})), 'hjbdb:usage', 'only one case');
    fails(@() hjbdb_solve(setfield(regulator(), 'cost', 'running', @(y) y^2)), 'hjbdb:usage', 'cost.running can''t be a function_handle');
    fails(@() hjbdb_solve(setfield(regulator(), 'cost', 'running', '%d')), 'hjbdb:usage', 'cost.running: ');
    fails(@() hjbdb_solve(setfield(regulator(), 'constraints', struct('path', {'y <= 2', 'y >= 0'}))), 'hjbdb:usage', 'array of 2 structs');
    fails(@() hjbdb_solve(setfield(regulator(), 'data', struct('A', [1, NaN]))), 'hjbdb:usage', 'data.A: ');
end

function check_an_accuracy_that_is_not_reached()
% It would take a million intervals.
    fails(@() hjbdb_solve(regulator(), 'accuracy', 1e-13), 'hjbdb:failed', 'not reached');
    [run, failure] = hjbdb_solve(regulator(), 'accuracy', 1e-13);
    assert(~run.reached && ~isempty(failure));
    assert(run.trajectory(1), 1);
end

function check_warnings()
    p = regulator();
    p.grid = struct('domain', [0, 1], 'points', 9);
    p.states.y = struct('initial', 1, 'rate', 'central(central(y, x1), x1) + u', 'boundary', 'neumann');
    p.cost.running = 'integral(y^2)';
    warning('error', 'hjbdb:warning', 'local');
    fails(@() id_of(p), 'hjbdb:warning', 'diffuse');
end

function check_the_program_may_have_any_path()
    before = getenv('HJBDB_BIN');
    restore = onCleanup(@() setenv('HJBDB_BIN', before));
    setenv('HJBDB_BIN', fullfile(pwd, 'the program'));
    save_text('the program', '#!/bin/sh', 'exit 7');
    system('chmod +x "the program"');
    fails(@() hjbdb_solve('heat'), 'hjbdb:program', 'status 7');
end

function check_the_manual()
    page = fileread(fullfile(fileparts(mfilename('fullpath')), '..', '..', '..', 'docs', 'matlab.md'));
    for block = regexp(page, '```matlab\n(.*?)```', 'tokens')
        evalc(block{1}{1});
    end
    assert(x([1, end], :), [0, 0.1; 0, 0], 1e-5);
    assert(best.reached);
end
