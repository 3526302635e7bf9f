function [law, sensors] = hjbdb_law(run, varargin)
%HJBDB_LAW Return a run's feedback law as a function handle.
%   LAW = HJBDB_LAW(RUN) takes a run that was solved to an accuracy, or its id or tag.
%   U = LAW(T, STATE) gives the controls as a column, in the order of their names, for a state
%   such as a row of RUN.trajectory. The first call outside the law's region draws a warning.
%   [U, INSIDE] = LAW(T, STATE) tells whether the state is in that region, and never warns.
%   [U, INSIDE, MEMORY, DUE] = LAW(T, STATE, DT, MEMORY) calls a law that keeps a memory, which is [] at first.
%   Under a free final time, one more output is the time to go.
%
%     run = hjbdb_solve('van-der-pol', 'accuracy', 1e-3, 'spread', {'y=0.2', 'v=0.2'});
%     law = hjbdb_law(run);
%     u = law(0, [1.1; 0.4]);
%
%   [LAW, SENSORS] = HJBDB_LAW(RUN, 'sensors', K) gives a law that takes only STATE(SENSORS).
%
%   The handle lasts for this session. To keep a law, call HJBDB('export', RUN, 'out', 'law.m').
%
%   See also HJBDB_SOLVE, HJBDB.
    if nargin < 1
        error('hjbdb:usage', 'the run is missing; give what hjbdb_solve returned');
    end
    [folder, cleanup] = temporary_folder();
    [~, random] = fileparts(folder);
    name = ['law_' regexprep(random, '\W', '_')];  % each law is a function of its own
    reply = call('export', {run}, [varargin, {'out', fullfile(folder, [name '.m'])}], false);
    sensors = [];
    if isfield(reply.result, 'sensors')
        sensors = [reply.result.sensors.index].' + 1;
    end

    addpath(folder);
    exported.evaluate = str2func(name);
    exported.warned = containers.Map();  % a Map is a handle, so it remembers from call to call
    exported.cleanup = onCleanup(@() forget(folder, cleanup));
    law = @(varargin) evaluate(exported, varargin{:});
end

function [u, inside, varargout] = evaluate(exported, t, varargin)
    varargout = cell(1, max(nargout - 2, 0));
    [u, inside, varargout{:}] = exported.evaluate(t, varargin{:});
    warned = exported.warned;
    if ~inside && nargout < 2 && warned.Count == 0
        warned('outside') = true; %#ok<NASGU>
        warning('hjbdb:warning', ['at t = %.6g the state is outside the law''s region, where its control may be poor; solve with a ' ...
            'spread that covers it. This law won''t warn again; [u, inside] = law(t, state) tells\n'], t);
    end
end

function forget(folder, ~)
% The second argument removes the folder, and so must live until the folder is off the path.
    if any(strcmp(folder, strsplit(path, pathsep)))
        rmpath(folder);
    end
end
