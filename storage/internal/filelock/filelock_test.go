package filelock

import (
	"errors"
	"io"
	"os"
	"path/filepath"
	"testing"
)

func TestAWaiterGetsTheFileThatReplacedItsOwn(t *testing.T) {
	path, ctx := filepath.Join(t.TempDir(), "file"), t.Context()
	held, err := Open(ctx, path, os.O_RDWR|os.O_CREATE, Patience{})
	if err := errors.Join(err, os.WriteFile(path+".new", []byte("new"), 0o600)); err != nil {
		t.Fatal(err)
	}
	if _, err := Open(ctx, path, os.O_RDONLY, Patience{Timeout: -1}); !errors.Is(err, ErrBusy) {
		t.Errorf("without patience: %v", err)
	}
	got, err := Open(ctx, path, os.O_RDWR, Patience{OnWait: func() {
		defer held.Release()
		if err := held.Replace(path, path+".new"); err != nil {
			t.Error(err)
		}
	}})
	if err != nil {
		t.Fatal(err)
	}
	defer got.Release()
	if content, err := io.ReadAll(got); err != nil || string(content) != "new" {
		t.Errorf("read %q, %v", content, err)
	}
}
