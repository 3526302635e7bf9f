function reply = call(command, subjects, options, partial)
%CALL Run a command, and return its reply: result, text and error.
%   A failure is an error, unless PARTIAL is true and there is a result all the same.
    subjects = plain(subjects);
    if isstruct(subjects)
        subjects = num2cell(subjects);  % the runs of a sweep are an array
    elseif ~iscell(subjects)
        subjects = {subjects};
    end
    subjects = cellfun(@plain, subjects(:).', 'UniformOutput', false);
    options = cellfun(@plain, options, 'UniformOutput', false);
    if mod(numel(options), 2) ~= 0 || ~iscellstr(options(1:2:end))
        error('hjbdb:usage', ['after the one argument, give pairs of a name and a value, such as ''polish'', true. ' ...
            'Several arguments, or none, go in a cell array']);
    end
    db = store(subjects, options);

    [folder, cleanup] = temporary_folder(); %#ok<ASGLU>
    words = [strsplit(strtrim(command)), flag_words([options, {'db', db}], folder), {'--'}];
    for k = 1:numel(subjects)
        if is_table(subjects{k}) && ~is_result(subjects{k})
            words{end + 1} = write_problem(subjects{k}, folder); %#ok<AGROW>
        else
            words{end + 1} = expand_home(word(subjects{k}, 'an argument')); %#ok<AGROW>
        end
    end
    [status, reply] = exchange(words, folder);

    for k = 1:numel(reply.warnings)
        warning('hjbdb:warning', '%s\n', reply.warnings{k});
    end
    if status ~= 0 && ~(partial && isfield(reply, 'result'))
        identifiers = {'hjbdb:failed', 'hjbdb:usage'};
        error(identifiers{1 + (status == 2)}, '%s', reply.error);
    end
    if ~isfield(reply, 'result')
        reply.result = struct();
    end
    reply.result = with_store(reply.result, db);
end

function db = store(subjects, options)
% The store is the one that is given, else that of a result among the values, else the command's default.
% Its path is absolute, so that a result still finds it after a change of folder.
    given = 2 * find(strcmp(options(1:2:end), 'db'), 1, 'last');
    values = [subjects, options(2:2:end)];
    results = values(cellfun(@is_result, values));
    if ~isempty(given) && ~isempty(options{given})
        db = word(options{given}, 'db');
    elseif ~isempty(results)
        db = results{1}.db;
    elseif ~isempty(getenv('HJBDB'))
        db = getenv('HJBDB');
    else
        db = 'hjbdb.db';
    end
    db = absolute(db);
end

function result = with_store(result, db)
% The runs of a sweep name their store too. They are a cell array if their fields differ.
    if iscell(result)
        result = cellfun(@(item) with_store(item, db), result, 'UniformOutput', false);
    elseif isstruct(result)
        [result.db] = deal(db);
        if isscalar(result) && isfield(result, 'runs')
            result.runs = with_store(result.runs, db);
        end
    end
end
