function write_text(path, text)
%WRITE_TEXT Write a file in UTF-8.
    [file, message] = fopen(path, 'w');
    if file < 0
        error('hjbdb:failed', 'can''t write %s: %s', path, message);
    end
    bytes = unicode2native(['.' text], 'UTF-8');  % Octave can't convert an empty text
    written = fwrite(file, bytes(2:end));
    if fclose(file) ~= 0 || written ~= numel(bytes) - 1
        error('hjbdb:failed', 'can''t write all of %s; make room on its disk', path);
    end
end
