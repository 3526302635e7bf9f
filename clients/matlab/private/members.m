function [names, items] = members(table, where)
%MEMBERS Return the names and values of a struct or a containers.Map, but for those that are [].
    if ~isstruct(table)
        names = keys(table);
        items = values(table);
    elseif isscalar(table)
        names = fieldnames(table).';
        items = struct2cell(table).';
    else
        error('hjbdb:usage', ['%s is an array of %d structs, which struct() makes of a cell array; ' ...
            'assign the field, as s.path = {''a'', ''b''}, or double the braces'], where, numel(table));
    end
    given = ~cellfun(@(item) isnumeric(item) && isempty(item), items);
    names = names(given);
    items = cellfun(@plain, items(given), 'UniformOutput', false);
end
