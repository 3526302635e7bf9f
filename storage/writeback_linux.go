package storage

import (
	"os"
	"time"

	"golang.org/x/sys/unix"
)

// writeBack has the disk start on a transaction's pages while bbolt is still writing the
// others, until stop is called. It only hastens what the commit's sync would do.
func writeBack(file *os.File) (stop func()) {
	fd, done, ended := int(file.Fd()), make(chan struct{}), make(chan struct{})
	go func() {
		defer close(ended)
		ticker := time.NewTicker(time.Millisecond)
		defer ticker.Stop()
		for {
			select {
			case <-done:
				return
			case <-ticker.C:
				_ = unix.SyncFileRange(fd, 0, 0, unix.SYNC_FILE_RANGE_WRITE) // without a wait, it leaves errors for the sync to report
			}
		}
	}()
	return func() {
		close(done)
		<-ended
	}
}
