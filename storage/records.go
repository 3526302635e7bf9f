package storage

import (
	"slices"
	"time"
)

// Header is the part that all stored results share.
type Header struct {
	// ID is the SHA-256 of the result's inputs, in hexadecimal.
	ID string `msgpack:"id"`
	// Problem is the id of the problem whose bucket holds the result. Snapshots and bases
	// also serve the other problems that have the same dynamics.
	Problem string `msgpack:"problem"`
	// Created is set by the store when the result is committed, unless it is set already.
	Created time.Time `msgpack:"created"`
	// Version is the release of hjbdb that computed the result.
	Version string `msgpack:"version"`
	// Algorithm is the version of the numerical method, which is part of the id.
	Algorithm int `msgpack:"algorithm"`
	// Command holds the arguments of the hjbdb command that repeats the result.
	Command []string `msgpack:"command"`
	// Bytes is the size of the result's arrays. The store sets it.
	Bytes int64 `msgpack:"bytes"`
}

// Problem describes a stored problem. Its array Archive holds the problem file and its data.
type Problem struct {
	Header `msgpack:",inline"`
	Name   string `msgpack:"name"`
	// Dynamics is the hash of the dynamics and the initial state alone.
	Dynamics  string `msgpack:"dynamics"`
	Dimension int    `msgpack:"dimension"`
	// Controls are the controls' names, ascending.
	Controls []string `msgpack:"controls"`
}

// Tree holds the resolved settings that a tree was grown with, and its shape.
type Tree struct {
	Dt    float64 `msgpack:"dt"`
	Steps int     `msgpack:"steps"`
	// Controls[c] is choice c: one value for each of the problem's controls.
	Controls [][]float64 `msgpack:"controls"`
	// ControlCount is the largest number of distinct values that any one control takes.
	ControlCount int     `msgpack:"control_count"`
	Scheme       string  `msgpack:"scheme"`
	Prune        float64 `msgpack:"prune"`
	// MaxWidth bounds the nodes of a level; 0 is no bound.
	MaxWidth   int    `msgpack:"max_width"`
	MergeOrder string `msgpack:"merge_order"`
	MergeScope string `msgpack:"merge_scope"`
	// LevelSizes counts the new nodes of levels 0 to Steps.
	LevelSizes []int `msgpack:"level_sizes"`
	// Thresholds holds the pruning threshold that each of those levels ended with.
	Thresholds []float64 `msgpack:"thresholds"`
	// Dropped counts the branches that failed, broke a constraint or had no finite cost.
	Dropped int `msgpack:"dropped,omitempty"`
	// Noises counts the Wiener processes that the tree branches over.
	Noises int `msgpack:"noises,omitempty"`
}

// Width returns the number of nodes that have a value at a level. With the merge scope
// "all", nodes are numbered through the whole tree, and those of earlier levels count too.
func (t *Tree) Width(level int) int {
	width := t.LevelSizes[level]
	if t.MergeScope == "all" {
		for _, size := range t.LevelSizes[:level] {
			width += size
		}
	}
	return width
}

// Nodes counts the nodes of all levels.
func (t *Tree) Nodes() (nodes int) {
	for _, size := range t.LevelSizes {
		nodes += size
	}
	return nodes
}

// Snapshots describes a set of full-order states that bases are computed from.
// Its arrays are States and, for a tree, Links. Probes are a single level, and have Times.
type Snapshots struct {
	Header `msgpack:",inline"`
	// Kind is "tree", "constant", "path" or "probe".
	Kind string `msgpack:"kind"`
	Tree Tree   `msgpack:"tree"`
	// Initial is the expression of the initial state, if it is not the problem's own.
	Initial   string `msgpack:"initial"`
	Dimension int    `msgpack:"dimension"`
	// Notes tell of a threshold that was raised, or that left the controls no effect.
	Notes   []string `msgpack:"notes"`
	Seconds float64  `msgpack:"seconds"`
}

func (s *Snapshots) format() int {
	if s.Kind == "probe" || s.Tree.Dropped > 0 || s.Tree.Noises > 0 {
		return 2
	}
	return 1
}

// Basis describes a POD basis. Its arrays are Modes, DEIMModes and Operators.
type Basis struct {
	Header `msgpack:",inline"`
	// Dynamics is the hash of the dynamics and the initial state that gave the snapshots.
	Dynamics string `msgpack:"dynamics"`
	// Sources are the ids of the snapshot sets, and Snapshots counts their states.
	Sources   []string      `msgpack:"sources"`
	Snapshots int           `msgpack:"snapshots"`
	Settings  BasisSettings `msgpack:"settings"`
	// Horizon and Ranges say which times and control values the snapshots covered.
	Horizon   float64      `msgpack:"horizon"`
	Ranges    [][2]float64 `msgpack:"ranges"`
	Dimension int          `msgpack:"dimension"`
	Rank      int          `msgpack:"rank"`
	// SingularValues descend to the numerical rank of the snapshots.
	SingularValues []float64 `msgpack:"singular_values"`
	// Tail is the root of the sum of the squares of the singular values that were dropped.
	Tail      float64   `msgpack:"tail"`
	Reduction Reduction `msgpack:"reduction"`
	// Notes tell of anything that was done otherwise than asked.
	Notes   []string `msgpack:"notes"`
	Seconds float64  `msgpack:"seconds"`
}

// BasisSettings are the resolved settings of the rank and DEIM rules. A rank of 0 means the energy rule.
type BasisSettings struct {
	Rank      int     `msgpack:"rank"`
	Energy    float64 `msgpack:"energy"`
	Criterion string  `msgpack:"criterion"`
	DEIM      string  `msgpack:"deim"`
	DEIMRank  int     `msgpack:"deim_rank"`
}

// Reduction describes the reduced operators in a result's Operators array.
type Reduction struct {
	// Nonlinear says how the nonlinear terms are reduced: "none", "tensor", "deim" or "pod".
	Nonlinear string `msgpack:"nonlinear"`
	// Points are the DEIM points, as positions in a state, from 0.
	Points []int `msgpack:"points"`
	// DEIMConstant is the 2-norm of the inverse of the DEIM modes' rows at those points.
	DEIMConstant float64 `msgpack:"deim_constant"`
	// Operators[i] describes level i of the Operators array.
	Operators []Operator `msgpack:"operators"`
}

// Operator describes one projected term of the rate.
type Operator struct {
	// Kind is "constant", "linear", "quadratic" or "lift".
	Kind string `msgpack:"kind"`
	// Factor is the expression in the controls and the time that multiplies the term.
	Factor string `msgpack:"factor"`
	// Shape gives the extents of the row-major array.
	Shape []int `msgpack:"shape"`
}

// Run describes a solved problem. Unless Keep is "path", its arrays are Links,
// Values and Policy, with States for a reduced run and Origins for a full-order
// one. A reduced run also has Operators and, on a basis of other dynamics, its own Modes.
//
// If the run has an Answer, its tree is the search tree, which has States and, if it is reduced, its own Modes.
// Value, Path, Rank and Reduction are then that tree's. If no path of it reached the end, it has no levels,
// and Value is +Inf.
type Run struct {
	Header `msgpack:",inline"`
	// Basis is the id of the basis, which may lie in another problem's bucket. It is empty for a full-order run.
	Basis     string    `msgpack:"basis"`
	Reduction Reduction `msgpack:"reduction"`
	Tree      Tree      `msgpack:"tree"`
	// Keep is "tree" or "path".
	Keep      string `msgpack:"keep"`
	Dimension int    `msgpack:"dimension"`
	// Rank is 0 for a full-order run.
	Rank int `msgpack:"rank"`
	// Value is the value function at the root.
	Value float64 `msgpack:"value"`
	// Cost is the cost of the path's controls on the full model.
	Cost float64 `msgpack:"cost"`
	// ReducedCost is their cost on the model that the tree was grown on, without pruning.
	ReducedCost float64 `msgpack:"reduced_cost"`
	Path        Path    `msgpack:"path"`
	// Notes tell of work that depends on the full dimension, of pruning that is too coarse, and of steps that are too large.
	Notes []string `msgpack:"notes"`
	// Polished is nil until the path has been polished.
	Polished *Polished `msgpack:"polished"`
	// SolveSeconds is the wall time of growth, pruning, the backward sweep and the replay.
	SolveSeconds float64 `msgpack:"solve_seconds"`
	// Memory is the number of a node's last coordinates that remember the earlier controls.
	Memory int `msgpack:"memory,omitempty"`
	// Answer is nil unless the run was solved to an accuracy.
	Answer *Answer `msgpack:"answer,omitempty"`
	// Sampling is nil unless the problem has noise. Path then follows the outcomes in which the noise is 0.
	Sampling *Sampling `msgpack:"sampling,omitempty"`
	// Audit is nil if there is an Answer or noise, and in a run of the first release until it is solved again.
	Audit *Audit `msgpack:"audit,omitempty"`
}

func (r *Run) format() int {
	if r.Answer != nil || r.Memory > 0 || r.Tree.Dropped > 0 || r.Tree.Noises > 0 {
		return 2
	}
	return 1
}

// PathControls returns the value of each control at each step of the path.
func (r *Run) PathControls() [][]float64 {
	controls := make([][]float64, len(r.Path.Choices))
	for step, choice := range r.Path.Choices {
		controls[step] = slices.Clone(r.Tree.Controls[choice])
	}
	return controls
}

// Path is the optimal path through a tree of N steps.
type Path struct {
	// Nodes and Values have N+1 elements.
	Nodes  []int     `msgpack:"nodes"`
	Values []float64 `msgpack:"values"`
	// Choices has N indices into Tree.Controls.
	Choices []int `msgpack:"choices"`
}

// Polished is a path improved over continuous controls.
type Polished struct {
	// Controls[n] holds the value of each control at step n.
	Controls [][]float64 `msgpack:"controls"`
	// Cost is their cost on the full model.
	Cost       float64 `msgpack:"cost"`
	Iterations int     `msgpack:"iterations"`
	// Unconverged says that the minimisation stopped away from a stationary point.
	Unconverged bool `msgpack:"unconverged,omitempty"`
}
