function [status, reply] = exchange(words, folder)
%EXCHANGE Run the program on a command line, and return its exit status and its reply.
%   The words go through a file, so no shell reads them. cmd/hjbdb/client.go describes the files.
    if any([words{:}] == 0)
        error('hjbdb:usage', 'an argument holds a zero byte');
    end
    words(2, :) = {char(0)};
    write_text(fullfile(folder, 'arguments'), [words{:}]);

    program = find_program();
    line = [shell_word(program) ' __client ' shell_word(folder)];
    if ~ispc
        line = ['exec ' line];  % Ctrl-C would otherwise give the shell's status
    end
    status = system(line);
    if status == 130
        error('hjbdb:interrupted', 'interrupted; the results that were complete are still in the store');
    end
    file = fopen(fullfile(folder, 'reply.json'), 'r');
    if file < 0
        error('hjbdb:program', ['%s ended with status %d and no reply; put the hjbdb program of the same release on the PATH, ' ...
            'or name it with setenv(''HJBDB_BIN'', path)'], program, status);
    end
    json = native2unicode(fread(file, [1, Inf], '*uint8'), 'UTF-8');
    fclose(file);
    if exist('OCTAVE_VERSION', 'builtin')
        reply = jsondecode(json, 'makeValidName', false);  % Octave's structs can keep a Greek name
    else
        reply = jsondecode(json);
    end
end

function program = find_program()
% In a release's archive, the program lies beside the folder of these functions.
    program = getenv('HJBDB_BIN');
    if ~isempty(program)
        return
    end
    program = 'hjbdb';
    if ispc
        program = 'hjbdb.exe';
    end
    archive = fileparts(fileparts(fileparts(mfilename('fullpath'))));
    if isfile(fullfile(archive, program))
        program = fullfile(archive, program);
    end
end

function quoted = shell_word(path)
    if ispc
        quoted = ['"' path '"'];  % no path on Windows holds a double quote
    else
        quoted = ['''' strrep(path, '''', '''\''''') ''''];
    end
end
