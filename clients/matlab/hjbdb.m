function [result, failure] = hjbdb(command, subjects, varargin)
%HJBDB Run any command of hjbdb, and return its result as a struct.
%   RESULT = HJBDB(COMMAND, SUBJECT, NAME, VALUE, ...) has the fields that --json prints, and
%   db, the path of the store. Without an output it prints the command's table.
%
%   SUBJECT is the command's argument: a problem as for HJBDB_SOLVE, an id, a tag, or an
%   earlier result. Give several, or none, in a cell array. A flag is a NAME, with _ for -.
%
%     hjbdb('simulate', run, 'noise', 0.01, 'samples', 20)
%     hjbdb('query feedback', run, 'time', 0.3, 'state', y)
%     hjbdb('plot', {coarse, fine}, 'kind', 'state', 'out', 'state.png')
%     hjbdb('sweep', 'burgers', 'vary', struct('sigma', [0.01 0.02]))
%     hjbdb('help', 'solve')
%
%   [RESULT, FAILURE] = HJBDB(...) returns a result even if the command failed in part, as a
%   sweep may, and then says why in FAILURE. Otherwise FAILURE is empty.
%
%   See also HJBDB_SOLVE, HJBDB_LAW.
    if nargin < 1
        command = 'help';
    end
    if nargin < 2
        subjects = {};
    end
    command = plain(command);
    if ~ischar(command)
        error('hjbdb:usage', 'the command comes first, as in hjbdb(''query path'', run)');
    end
    reply = call(command, subjects, varargin, nargout > 1);
    failure = reply.error;
    if nargout == 0
        fprintf('%s', reply.text);
    else
        result = reply.result;
    end
end
