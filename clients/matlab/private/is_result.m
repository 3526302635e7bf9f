function yes = is_result(value)
%IS_RESULT Tell the result of a command from a user's struct, by the store that it names.
    yes = isstruct(value) && isscalar(value) && isfield(value, 'db') && ischar(value.db);
end
