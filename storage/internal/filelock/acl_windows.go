package filelock

import (
	"fmt"

	"golang.org/x/sys/windows"
)

// copyACL gives one file the access control list of another.
func copyACL(to, from string) error {
	descriptor, err := windows.GetNamedSecurityInfo(from, windows.SE_FILE_OBJECT, windows.DACL_SECURITY_INFORMATION)
	if err != nil || descriptor == nil {
		return nil //nolint:nilerr // FAT has no such lists
	}
	list, _, err := descriptor.DACL()
	if err != nil {
		return nil //nolint:nilerr // it has none
	}
	what := windows.SECURITY_INFORMATION(windows.DACL_SECURITY_INFORMATION)
	control, _, err := descriptor.Control()
	if err == nil && control&windows.SE_DACL_PROTECTED != 0 {
		what |= windows.PROTECTED_DACL_SECURITY_INFORMATION
	}
	if err := windows.SetNamedSecurityInfo(to, windows.SE_FILE_OBJECT, what, nil, nil, list, nil); err != nil {
		return fmt.Errorf("keeping its access control list: %w", err)
	}
	return nil
}
