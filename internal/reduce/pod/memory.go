package pod

import "fmt"

// MemoryError tells of a part of the reduction that would not fit.
type MemoryError struct {
	// Task says what needs the memory, as "the decomposition of 100 snapshots of 5000 values".
	Task        string
	Need, Limit int64
}

func (e *MemoryError) Error() string {
	return fmt.Sprintf("%s needs %.4g MB, but the limit leaves %.4g MB", e.Task, float64(e.Need)/1e6, float64(e.Limit)/1e6)
}

// Fit returns a MemoryError if so many floats take more bytes than the limit, unless that is 0.
func Fit(task string, floats int, limit int64) error {
	need := 8 * int64(floats)
	if limit == 0 || need <= limit {
		return nil
	}
	return &MemoryError{Task: task, Need: need, Limit: max(limit, 0)}
}
