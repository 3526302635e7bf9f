package export

import (
	"bytes"
	"errors"
	"strings"
	"testing"

	"github.com/hjbdb/hjbdb/internal/usage"
)

func TestMATRefusesALargeVariableBeforeWriting(t *testing.T) {
	var file bytes.Buffer
	err := MAT(&file, "", []Item{Float("small", 1), counting(t, "large", 1<<25, 8)})
	if !errors.Is(err, usage.Err) || !strings.Contains(err.Error(), "large takes 2.00 GiB") || file.Len() > 0 {
		t.Errorf("%v, after %d bytes", err, file.Len())
	}
}
