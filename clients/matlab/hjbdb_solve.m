function [run, failure] = hjbdb_solve(problem, varargin)
%HJBDB_SOLVE Compute and store an optimal control, or find it in the store.
%   RUN = HJBDB_SOLVE(PROBLEM, NAME, VALUE, ...) takes an example's name, a problem file, or a
%   struct with that file's keys, which may hold dense and sparse arrays. A flag of
%   `hjbdb solve` is a NAME, with _ for -. Without an output it prints the command's table.
%
%     run = hjbdb_solve('burgers', 'accuracy', 1e-4, 'set', struct('sigma', 0.02));
%     stairs(run.time, run.control.u([1:end end]))
%
%   RUN has the fields that --json prints, among them cost, time and control. It also has
%   trajectory, whose row n is the state at time(n), and db, the path of the store.
%
%   It is an error if the accuracy is not reached. [RUN, FAILURE] = HJBDB_SOLVE(...) returns
%   the best run all the same, and says in FAILURE what fell short. Otherwise FAILURE is empty.
%
%   See also HJBDB, HJBDB_LAW.
    if nargin < 1
        error('hjbdb:usage', 'the problem is missing; try hjbdb_solve(''burgers'', ''accuracy'', 1e-3)');
    end
    reply = call('solve', {problem}, varargin, nargout > 1);
    failure = reply.error;
    if nargout == 0
        fprintf('%s', reply.text);
    else
        run = reply.result;
        run.trajectory = trajectory(run);
    end
end

function states = trajectory(run)
% A replay that fails must not cost the user the control.
    [folder, cleanup] = temporary_folder(); %#ok<ASGLU>
    file = fullfile(folder, 'run.mat');
    try
        call('export', {run}, {'array', 'trajectory', 'out', file}, false);
    catch failure
        if ~any(strcmp(failure.identifier, {'hjbdb:failed', 'hjbdb:usage'}))
            rethrow(failure);
        end
        warning('hjbdb:warning', 'the run has no trajectory: %s', failure.message);
        states = [];
        return
    end
    exported = load(file);
    states = exported.trajectory;
end
