// Package netfs tells whether a file lies on a network file system. It imports nothing of hjbdb.
package netfs

// Name returns the name of the network file system that holds an existing path, such as
// "NFS". It returns "" for a local one, and where the system does not tell.
func Name(path string) string { return name(path) }
