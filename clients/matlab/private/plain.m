function value = plain(value)
%PLAIN Turn MATLAB's "string" into a char vector, and an array of them into a cell array.
    if isstring(value) && isscalar(value)
        value = char(value);
    elseif isstring(value)
        value = cellstr(value);
    end
end
