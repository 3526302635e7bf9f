package stepper

import "github.com/hjbdb/hjbdb/internal/numeric/graph"

// maxCachedBytes bounds the cache of bound levels.
const maxCachedBytes = 16 << 20

// level is the system at one time, under each control choice.
type level struct {
	choices []choice
	// final is the final cost one step later.
	final *graph.Binding
}

// choice is the system over one step under one control.
type choice struct {
	level   int
	control []float64
	// stages has an element for each stage of the scheme, from stage 0 on.
	stages []stage
	// noise is nil if the step has none.
	noise *graph.Binding
	// pathAtStart and pathAtEnd have an element for each path constraint. At the start, it is nil unless the control is in it.
	pathAtStart, pathAtEnd []*graph.Binding
	// terminal and finalControlCost are for the case that the step is the last.
	terminal         []*graph.Binding
	finalControlCost *graph.Binding
	// extrapolation is how far the control lies beyond the choice before, in units of the stride
	// between the two before; 0 if the three are not in line.
	extrapolation float64
}

// stage is the system at the time of one stage. What the scheme doesn't use is nil.
type stage struct {
	rate, stateCost, controlCost, matrix *graph.Binding
}

func (s *Stepper) bindLevel(n int) *level {
	at := &level{final: s.bindFinal(n + 1), choices: make([]choice, len(s.controls))}
	for c, u := range s.controls {
		at.choices[c] = s.bindChoice(n, u)
		if c >= 2 {
			at.choices[c].extrapolation = extrapolation(s.controls[c-2], s.controls[c-1], u)
		}
	}
	if s.noise != nil {
		at.choices = s.outcomes(at.choices)
	}
	return at
}

// cachedLevel is bindLevel for callers that come back to a level.
func (s *Stepper) cachedLevel(n int) *level {
	cached, known := s.levels.Load(n)
	if known {
		return cached.(*level)
	}
	at := s.bindLevel(n)
	bytes := s.levelBytes()
	if s.levelsBytes.Add(bytes) > maxCachedBytes {
		s.levels.Clear()
		s.levelsBytes.Store(bytes)
	}
	s.levels.Store(n, at)
	return at
}

func (s *Stepper) bindFinal(n int) *graph.Binding { return s.final.Bind(s.time(n), s.controls[0]) }

func (s *Stepper) bindChoice(n int, u []float64) choice {
	at := choice{level: n, control: u, stages: make([]stage, len(s.scheme.C))}
	for j := range at.stages {
		bound := &at.stages[j]
		t := s.stageTime(n, j)
		if s.scheme.feedsLater(j) || j > 0 && s.scheme.diagonal() != 0 {
			bound.rate = s.rate.Bind(t, u)
		}
		if s.costWeights[j] != 0 {
			bound.stateCost = s.stateCost.Bind(t, u)
			bound.controlCost = s.controlCost.Bind(t, u)
		}
		if j > 0 && s.matrix != nil {
			bound.matrix = s.matrix.Bind(t, u)
		}
	}
	for _, c := range s.path {
		var start *graph.Binding
		if c.usesControl {
			start = c.excess.Bind(s.time(n), u)
		}
		at.pathAtStart = append(at.pathAtStart, start)
		at.pathAtEnd = append(at.pathAtEnd, c.excess.Bind(s.time(n+1), u))
	}
	for _, c := range s.terminal {
		at.terminal = append(at.terminal, c.excess.Bind(s.time(n+1), u))
	}
	if s.finalControlCost != nil {
		at.finalControlCost = s.finalControlCost.Bind(s.time(n+1), u)
	}
	return at
}

// extrapolation returns r with c - b = r (b - a), or 0 if there is no moderate one.
func extrapolation(a, b, c []float64) float64 {
	var ab, bc, product float64
	for i := range a {
		p := b[i] - a[i]
		q := c[i] - b[i]
		ab += p * p
		bc += q * q
		product += p * q
	}
	if ab == 0 || product*product < 0.999*ab*bc || bc > 9*ab {
		return 0
	}
	return product / ab
}
