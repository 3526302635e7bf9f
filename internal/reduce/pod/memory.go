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

// Bytes returns the memory that Decompose takes for snapshots of a modest rank. It refuses later if they have more.
func Bytes(count, dimension int) int64 {
	const modestRank = 2 * width
	return 8 * int64(workingFloats(count, dimension, modestRank))
}

// workingFloats counts the numbers that are held to decompose snapshots that span so many directions.
func workingFloats(count, dimension, rank int) int {
	snapshots := (count + width - 1) / width * width
	rank = min(rank, count, dimension)
	// A pass holds a sketch and two copies of the new directions. The coefficients are copied
	// once, and the singular value decomposition takes several squares.
	vectors := snapshots + rank + 4*width
	return vectors*dimension + 2*snapshots*rank + 6*rank*rank
}
