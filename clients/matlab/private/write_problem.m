function file = write_problem(problem, folder)
%WRITE_PROBLEM Write a struct as a problem file, with its arrays, to the folder.
%   hjbdb checks the keys, so none is listed here.
    data = containers.Map();  % the file of each name under [data]
    lines = {};
    [names, values] = members(problem, 'the problem');
    for k = 1:numel(names)
        if strcmpi(names{k}, 'data') && is_table(values{k})
            [data_names, arrays] = members(values{k}, 'data');
            for j = 1:numel(arrays)
                add_data(data, data_names{j}, arrays{j}, ['data.' data_names{j}], folder);
            end
        else
            lines{end + 1} = [quote(names{k}) ' = ' toml(values{k}, names{k}, data, folder)]; %#ok<AGROW>
        end
    end
    if data.Count > 0
        entries = cellfun(@(name) [quote(name) ' = ' quote(data(name))], keys(data), 'UniformOutput', false);
        lines = [lines, {'[data]'}, entries];
    end
    file = fullfile(folder, 'problem.toml');
    write_text(file, sprintf('%s\n', lines{:}));
end

function add_data(data, name, value, key, folder)
    if ischar(value)
        file = absolute(value);
    else
        file = save_array(value, fullfile(folder, sprintf('data%d.mat', data.Count)), key);
    end
    data(name) = file; %#ok<NASGU> a Map is a handle
end

function text = toml(value, key, data, folder)
    value = plain(value);
    if ischar(value)
        text = quote(word(value, key));
    elseif is_table(value)
        [names, items] = members(value, key);
        pairs = cellfun(@(name, item) [quote(name) ' = ' toml(item, [key '.' name], data, folder)], names, items, 'UniformOutput', false);
        text = ['{' strjoin(pairs, ', ') '}'];
    elseif ~iscell(value) && ~isnumeric(value) && ~islogical(value)
        error('hjbdb:usage', '%s can''t be a %s; give a number, an array, or an expression as text, such as ''u - sin(y)''', key, class(value));
    elseif ~iscell(value) && isscalar(value)
        text = word(full(double(value)), key);
    elseif ~iscell(value) && needs_file(value, key)
        name = sprintf('_array%d', data.Count);
        add_data(data, name, value, key, folder);
        text = quote(name);
    else
        items = cellfun(@(item) toml(item, key, data, folder), elements(value), 'UniformOutput', false);
        text = ['[' strjoin(items, ', ') ']'];
    end
end

function needed = needs_file(array, key)
% An array may stand for an expression. The symbols of a list are limited, and it can't hold a matrix.
    longest_list = 1000;
    takes_expressions = any(strcmpi(strtok(key, '.'), {'states', 'define', 'noise'}));
    needed = takes_expressions && (~isvector(array) || numel(array) > longest_list);
end

function items = elements(array)
% The elements of a vector, or the rows of a matrix.
    if ~isvector(array)
        items = arrayfun(@(row) array(row, :), 1:size(array, 1), 'UniformOutput', false);
    elseif iscell(array)
        items = array(:).';
    else
        items = num2cell(array(:).');
    end
end

function text = quote(text)
% A TOML string in plain ASCII, of which hjbdb mends no dash or quote as it would in a typed file.
    bytes = double(unicode2native(['"' text], 'UTF-32LE'));  % Octave can't convert an empty text
    codes = 256.^(0:3) * reshape(bytes(5:end), 4, []);
    escaped = codes < 32 | codes > 126 | codes == '"' | codes == '\';
    parts = cell(size(codes));
    parts(escaped) = arrayfun(@(code) sprintf('\\U%08X', code), codes(escaped), 'UniformOutput', false);
    parts(~escaped) = num2cell(char(codes(~escaped)));
    text = ['"' parts{:} '"'];
end
