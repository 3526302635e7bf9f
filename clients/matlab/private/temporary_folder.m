function [folder, cleanup] = temporary_folder()
%TEMPORARY_FOLDER Make a folder that lasts as long as the variable CLEANUP.
    folder = absolute(tempname());
    mkdir(folder);
    cleanup = onCleanup(@() remove(folder));
end

function remove(folder)
    if exist('OCTAVE_VERSION', 'builtin')
        confirm_recursive_rmdir(false, 'local');
    end
    rmdir(folder, 's');
end
