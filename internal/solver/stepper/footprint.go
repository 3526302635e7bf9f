package stepper

import (
	"fmt"

	"github.com/hjbdb/hjbdb/internal/budget"
	"github.com/hjbdb/hjbdb/internal/numeric/graph"
	"github.com/hjbdb/hjbdb/internal/numeric/lanes"
)

// leastBytes is about the least that a stepper with one worker takes for each unknown, which is known before it is compiled.
func leastBytes(scheme *Scheme) int64 {
	if scheme.diagonal() == 0 {
		return 160
	}
	return 1200
}

func fitSteps(unknowns int, bytes int64) error {
	return budget.Fit(fmt.Sprintf("a time step of %d unknowns", unknowns), bytes, "take a coarser grid")
}

// programs lists the compiled expressions. A worker has a machine for each.
func (s *Stepper) programs() []*graph.Program {
	programs := []*graph.Program{s.rate, s.stateCost, s.controlCost, s.final}
	if s.finalControlCost != nil {
		programs = append(programs, s.finalControlCost)
	}
	if s.noise != nil {
		programs = append(programs, s.noise)
	}
	if s.matrix != nil {
		programs = append(programs, s.matrix)
	}
	for _, c := range s.path {
		programs = append(programs, c.excess)
	}
	for _, c := range s.terminal {
		programs = append(programs, c.excess)
	}
	return programs
}

// levelBytes bounds the memory of a bound level.
func (s *Stepper) levelBytes() int64 {
	const overhead = 256
	bytes := int64(overhead)
	for _, p := range s.programs() {
		bytes += p.BindingBytes()
	}
	return bytes * int64(s.Branches()*len(s.scheme.C))
}

// Bytes returns the memory that a prepared level takes, and that of each worker. The latter leaves
// out the solver of single lanes, which is only made if a step needs it.
func (s *Stepper) Bytes() (shared, eachWorker int64) {
	for _, p := range s.programs() {
		eachWorker += p.MachineBytes(s.width)
	}
	stages := s.scheme.lastStage()
	vectors := 2 + 2*stages // the parents, their copy without memory, and each stage's value and known terms
	floats := 0
	if s.matrix != nil {
		vectors += 2 + stages*(1+correctedChoices)
		if s.lu != nil {
			vectors += 2 * andersonDepth
			floats += len(s.pattern.Column) + len(s.lu.Column) + s.unknowns
		}
		if s.width == lanes.Narrow && (s.lu == nil || s.matrixInputs&graph.UsesState != 0) {
			vectors += bicgstabVectors
			floats += len(s.pattern.Column) * lanes.Narrow
		}
	}
	eachWorker += 8 * int64(vectors*s.unknowns*s.width+floats)
	return s.levelBytes(), eachWorker
}

// Claim makes the worker ask for memory before it takes more than Bytes has told of.
func (w *worker) Claim(ask func(bytes int64) bool) { w.claim = ask }

// fallbackMemoryError tells of a step that can't be solved within the limit on the memory. It ends
// the growth, since dropping the branch would let the limit change the result.
type fallbackMemoryError struct{ bytes int64 }

func (e *fallbackMemoryError) Error() string {
	return fmt.Sprintf("a hard step needs a direct solver of %.4g MB on each thread, which the memory limit leaves no room for", float64(e.bytes)/1e6)
}
