function path = expand_home(path)
%EXPAND_HOME Replace a leading ~, as MATLAB's own functions do. No shell is there to do it.
    if strncmp(path, '~/', 2) && ~isempty(getenv('HOME'))
        path = [getenv('HOME') path(2:end)];
    end
end
