package stepper

import (
	"github.com/hjbdb/hjbdb/internal/numeric/graph"
	"github.com/hjbdb/hjbdb/internal/numeric/lanes"
)

// programs lists the compiled expressions. A worker has a machine for each.
func (s *Stepper) programs() []*graph.Program {
	programs := []*graph.Program{s.rate, s.stateCost, s.controlCost, s.final}
	if s.finalControlCost != nil {
		programs = append(programs, s.finalControlCost)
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
	return bytes * int64(len(s.controls)*len(s.scheme.C))
}

// Bytes returns the memory that a prepared level takes, and that of each worker. The latter leaves
// out the fallback solvers, which are only made if a step needs them.
func (s *Stepper) Bytes() (shared, eachWorker int64) {
	for _, p := range s.programs() {
		eachWorker += p.MachineBytes(s.width)
	}
	stages := s.scheme.lastStage()
	vectors := 2 + 2*stages // the parents, their copy without memory, and each stage's value and known terms
	floats := 0
	if s.matrix != nil {
		vectors += 2 + stages*(1+correctedChoices)
		switch {
		case s.lu != nil:
			vectors += 2 * andersonDepth
			floats = len(s.pattern.Column) + len(s.lu.Column) + s.unknowns
		case s.width == lanes.Narrow:
			vectors += bicgstabVectors
			floats = len(s.pattern.Column) * lanes.Narrow
		}
	}
	eachWorker += 8 * int64(vectors*s.unknowns*s.width+floats)
	return s.levelBytes(), eachWorker
}
