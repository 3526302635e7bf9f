function words = flag_words(options, folder)
%FLAG_WORDS Turn names and values into flags. A state that is an array is saved in the folder.
%   The class of a value decides its form, so a new flag needs nothing here.
    words = {};
    for k = 1:2:numel(options)
        name = regexprep(options{k}, '^-+', '');
        value = options{k + 1};
        flag = ['--' strrep(name, '_', '-')];
        if isnumeric(value) && isempty(value)
            continue
        elseif strcmp(name, 'state') && ~ischar(value)
            words{end + 1} = [flag '=' save_array(value, fullfile(folder, 'state.mat'), name)]; %#ok<AGROW>
        elseif any(strcmp(name, {'out', 'state'}))
            words{end + 1} = [flag '=' expand_home(word(value, name))]; %#ok<AGROW>
        elseif islogical(value) && isscalar(value)
            words = [words, repmat({flag}, 1, double(value))]; %#ok<AGROW>
        else
            words = [words, cellfun(@(text) [flag '=' text], flag_values(name, value), 'UniformOutput', false)]; %#ok<AGROW>
        end
    end
end

function texts = flag_values(name, value)
% There is one text for each time that the flag is given.
    if strcmp(name, 'label') && isnumeric(value)
        value = num2cell(value);
    end
    if iscell(value)
        texts = cellfun(@(item) joined(item, name), value(:).', 'UniformOutput', false);
    elseif is_table(value) && ~is_result(value)
        [names, items] = members(value, name);
        texts = cellfun(@(key, item) [key '=' cases(item, [name '.' key])], names, items, 'UniformOutput', false);
    else
        texts = {joined(value, name)};
    end
end

function text = cases(value, where)
% The value of one NAME=VALUE. Semicolons part the cases of a sweep where the cases hold commas.
    if ~iscell(value)
        text = joined(value, where);
        return
    end
    texts = cellfun(@(item) joined(item, where), value(:).', 'UniformOutput', false);
    if ~any([texts{:}] == ',')
        text = strjoin(texts, ',');
    elseif isscalar(texts)
        error('hjbdb:usage', '%s has only one case; give it as a name and a value of its own', where);
    else
        text = strjoin(texts, ';');
    end
end

function text = joined(value, where)
    if (isnumeric(value) || islogical(value)) && isvector(value)
        text = strjoin(arrayfun(@(item) word(item, where), full(value(:).'), 'UniformOutput', false), ',');
    else
        text = word(plain(value), where);
    end
end
