function file = save_array(array, file, where)
%SAVE_ARRAY Write a dense or sparse array as a .mat file, and return its path.
    if ~(isnumeric(array) || islogical(array)) || ~isreal(array)
        error('hjbdb:usage', '%s must be an array of real numbers, or the name of a file', where);
    end
    array = double(array);
    if ~issparse(array)
        array = full(array); %#ok<NASGU> Octave's eye, diag and ranges are types of their own
    end
    save(file, 'array', '-v6');
end
