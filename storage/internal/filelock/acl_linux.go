package filelock

import (
	"errors"
	"fmt"
	"slices"
	"strings"

	"golang.org/x/sys/unix"
)

// aclAttributes are the extended attributes in which Linux shows access control lists.
var aclAttributes = []string{"system.posix_acl_access", "system.nfs4_acl"}

// maxAttributeSize is the kernel's limit on a value, and on the list of names.
const maxAttributeSize = 1 << 16

// copyACL gives one file the access control list of another, or none if that has none.
// The other extended attributes are copied where they may be.
func copyACL(to, from string) error {
	// A new file inherits the default list of its folder.
	err := unix.Removexattr(to, aclAttributes[0])
	if err != nil && !errors.Is(err, unix.ENODATA) && !errors.Is(err, unix.ENOTSUP) {
		return fmt.Errorf("removing the folder's access control list: %w", err)
	}
	buffer := make([]byte, maxAttributeSize)
	size, err := unix.Listxattr(from, buffer)
	if errors.Is(err, unix.ENOTSUP) {
		return nil
	}
	if err != nil {
		return fmt.Errorf("reading its access control list: %w", err)
	}
	names := strings.FieldsFunc(string(buffer[:size]), func(r rune) bool { return r == 0 })
	for _, name := range names {
		size, err := unix.Getxattr(from, name, buffer)
		if err == nil {
			err = unix.Setxattr(to, name, buffer[:size], 0)
		}
		if err != nil && slices.Contains(aclAttributes, name) {
			return fmt.Errorf("keeping its access control list: %w", err)
		}
	}
	return nil
}
