function yes = is_table(value)
%IS_TABLE Tell whether a value maps names to values. A containers.Map allows names that MATLAB's structs don't.
    yes = isstruct(value) || isa(value, 'containers.Map');
end
