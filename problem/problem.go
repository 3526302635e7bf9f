// Package problem turns a problem file into a checked, discretised Problem and its
// hash. It imports only internal packages.
package problem

import (
	"bytes"
	"cmp"
	"crypto/sha256"
	"errors"
	"fmt"
	"maps"
	"math"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"unicode/utf8"

	"github.com/pelletier/go-toml/v2"
	"golang.org/x/text/encoding/charmap"
	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/transform"

	"github.com/hjbdb/hjbdb/internal/model"
	"github.com/hjbdb/hjbdb/internal/usage"
)

// ErrInput is matched by every error that a changed input or setting would mend.
var ErrInput = usage.Err

// Problem is a discretised control problem. It is never changed once built.
type Problem struct {
	name, id, dynamics string
	archive            []byte
	model              *model.Model
	scope              scope
}

// file is a problem file. The TOML decoder gives keys of several types as any.
type file struct {
	scope      scope
	Name       string             `toml:"name"`
	Horizon    float64            `toml:"horizon"`
	Discount   float64            `toml:"discount"`
	Parameters map[string]float64 `toml:"parameters,omitempty"`
	Grid       struct {
		Domain [][]float64 `toml:"domain,omitempty"`
		Points []int       `toml:"points,omitempty"`
	} `toml:"grid"`
	Controls map[string][]float64 `toml:"controls"`
	States   map[string]struct {
		Initial  any `toml:"initial"`
		Rate     any `toml:"rate"`
		Boundary any `toml:"boundary,omitempty"`
	} `toml:"states"`
	Cost struct {
		Running any `toml:"running"`
		Final   any `toml:"final,omitempty"`
	} `toml:"cost"`
}

// decode returns text as UTF-8, from UTF-8, UTF-16 with a byte-order mark, or Windows-1252.
func decode(raw []byte) string {
	text, _, err := transform.Bytes(unicode.BOMOverride(transform.Nop), raw)
	if err != nil || !utf8.Valid(text) {
		text, _ = charmap.Windows1252.NewDecoder().Bytes(raw) // every byte has a meaning
	}
	return strings.NewReplacer("\u2212", "-", "\u2013", "-", "\u00a0", " ", "\r\n", "\n", "\r", "\n").Replace(string(text))
}

// Parse reads the text of the named problem file. set overrides parameters.
func Parse(name string, text []byte, set map[string]float64) (*Problem, error) {
	var f file
	if err := toml.NewDecoder(strings.NewReader(decode(text))).DisallowUnknownFields().Decode(&f); err != nil {
		if at, ok := errors.AsType[*toml.DecodeError](err); ok {
			line, _ := at.Position()
			return nil, usage.Errorf("%s:%d: %w %s; compare with the file that `hjbdb init heat` writes", name, line, at, strings.Join(at.Key(), "."))
		}
		return nil, usage.Errorf("%s: %w", name, err)
	}
	for key, value := range set {
		if _, ok := f.Parameters[key]; !ok {
			return nil, usage.Errorf("%s has no parameter %q to set; it has %v", name, key, slices.Sorted(maps.Keys(f.Parameters)))
		}
		f.Parameters[key] = value
	}
	f.Name = cmp.Or(f.Name, strings.TrimSuffix(filepath.Base(name), filepath.Ext(name)))
	m, dynamics, objective, err := f.discretise()
	if err != nil {
		return nil, usage.Errorf("%s: %w", name, err)
	}
	var archive bytes.Buffer
	if err := toml.NewEncoder(&archive).Encode(f); err != nil {
		return nil, err
	}
	hash := func(s string) string { return fmt.Sprintf("%x", sha256.Sum256([]byte(s))) }
	return &Problem{f.Name, hash(dynamics + objective), hash(dynamics), archive.Bytes(), m, f.scope}, nil
}

// Load reads a problem file. set overrides parameters.
func Load(path string, set map[string]float64) (*Problem, error) {
	text, err := os.ReadFile(path)
	if err != nil {
		return nil, usage.Errorf("%w; give the path of a problem file", err)
	}
	return Parse(path, text, set)
}

// Restore rebuilds a problem from its Archive. set overrides parameters.
func Restore(archive []byte, set map[string]float64) (*Problem, error) {
	return Parse("the stored problem", archive, set)
}

// Archive returns all that is needed to rebuild the problem: its resolved file.
func (p *Problem) Archive() []byte { return p.archive }

// ID returns the hash of the problem's mathematics.
func (p *Problem) ID() string { return p.id }

// DynamicsID returns the hash of the dynamics and the initial state alone.
func (p *Problem) DynamicsID() string { return p.dynamics }

// Name returns the problem's label.
func (p *Problem) Name() string { return p.name }

// Dimension returns the length of a state, with every grid point.
func (p *Problem) Dimension() int { return len(p.model.Offset) }

// Model returns the discretised problem, for the solvers.
func (p *Problem) Model() *model.Model { return p.model }

func finite(values ...float64) bool {
	return !slices.ContainsFunc(values, func(v float64) bool { return math.IsNaN(v) || math.IsInf(v, 0) })
}
