function text = word(value, where)
%WORD Write one text, number or result. A result stands for its id.
    if ischar(value) && size(value, 1) <= 1
        text = value;
    elseif is_result(value)
        text = identify(value, where);
    elseif islogical(value) && isscalar(value)
        text = mat2str(value);
    elseif isnumeric(value) && isscalar(value) && isreal(value)
        text = digits_of(value);
    else
        error('hjbdb:usage', '%s can''t be a %s of size %s; give a real number or one line of text', where, class(value), mat2str(size(value)));
    end
end

function text = digits_of(number)
% The fewest digits that give the number back, so that a single's 0.1 stays 0.1.
    for count = [7, 15, 17]
        text = lower(sprintf('%.*g', count, number));
        if cast(str2double(text), class(number)) == number && (abs(number) < 1e7 || count > 7)
            return
        end
    end
end

function id = identify(result, where)
    names = {'run', 'basis', 'id'};
    if strcmp(where, 'basis')
        names = {'basis'};
    end
    for k = 1:numel(names)
        if isfield(result, names{k}) && ~isempty(result.(names{k}))
            id = result.(names{k});
            return
        end
    end
    error('hjbdb:usage', 'the result that is given as %s names nothing in the store that fits; give an id or a tag', where);
end
