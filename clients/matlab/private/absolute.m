function path = absolute(path)
%ABSOLUTE Return a path that does not depend on the current folder.
    path = expand_home(path);
    rooted = strncmp(path, '/', 1) || (ispc && ~isempty(regexp(path, '^(\\|[A-Za-z]:)', 'once')));
    if ~rooted
        path = [pwd filesep path];
    end
end
