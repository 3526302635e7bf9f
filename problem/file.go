package problem

import (
	"cmp"
	"errors"
	"fmt"
	"path/filepath"
	"slices"
	"strings"

	"github.com/hjbdb/hjbdb/internal/suggest"
	"github.com/hjbdb/hjbdb/problem/internal/grid"
	"github.com/hjbdb/hjbdb/problem/internal/tomltree"
)

// The keywords of a problem file, by the table that they stand in.
var (
	topKeys        = []string{"name", "horizon", "discount", "accuracy", "parameters", "define", "grid", "controls", "states", "data", "noise", "constraints", "cost"}
	gridKeys       = []string{"domain", "points", "coordinates"}
	stateKeys      = []string{"initial", "rate", "boundary", "mass", "size"}
	costKeys       = []string{"running", "final"}
	controlKeys    = []string{"range", "values", "size", "switch_cost", "min_hold", "max_rate", "initial"}
	constraintKeys = []string{"path", "final"}
	axisNames      = []string{"x1", "x2", "x3"}
)

// fileReader fills a Spec from a file. It keeps the first mistake and reads on with zero values.
type fileReader struct {
	Spec
	open opener
	// written has the file's lines before they were folded. It is nil for an archive.
	written []string
	err     error
}

func readSpec(name, text string, written []string, open opener) (Spec, error) {
	r := fileReader{open: open, written: written, Spec: Spec{
		Parameters: map[string]float64{}, Controls: map[string]Range{}, States: map[string]State{}, Data: map[string]Array{},
		Definitions: map[string]string{}, ControlOptions: map[string]ControlOptions{},
		source: source{file: name, lines: map[string]int{}, formulas: map[string]string{}},
	}}
	root, err := tomltree.Parse(text)
	if syntax, ok := errors.AsType[*tomltree.Error](err); ok {
		return Spec{}, r.source.at(syntax.Line, errors.New(syntax.Message))
	}
	if len(root.Items) == 0 {
		return Spec{}, r.source.at(0, errors.New("the file is empty; `hjbdb init heat` writes one to start from"))
	}
	top := r.keywords(entry{Value: root}, topKeys)
	r.Name = cmp.Or(r.asWritten(top["name"]), strings.TrimSuffix(filepath.Base(name), filepath.Ext(name)))
	r.readHorizon(top["horizon"])
	r.Discount = r.number(top["discount"])
	r.Accuracy = r.positive(top["accuracy"])
	for _, e := range r.members(top["parameters"], plainName) {
		r.Parameters[plainName(e.Key)] = r.number(e)
	}
	for _, e := range r.members(top["define"], plainName) {
		r.Definitions[plainName(e.Key)] = r.text(e)
	}
	r.readGrid(top["grid"])
	for _, e := range r.members(top["controls"], plainName) {
		r.readControl(plainName(e.Key), e)
	}
	for _, e := range r.members(top["states"], plainName) {
		r.States[plainName(e.Key)] = r.state(e)
	}
	r.readNoise(top["noise"])
	constraints := r.keywords(top["constraints"], constraintKeys)
	r.PathConstraints = r.texts(constraints["path"])
	r.FinalConstraints = r.texts(constraints["final"])
	cost := r.keywords(top["cost"], costKeys)
	r.Running, r.Final = r.text(cost["running"]), r.text(cost["final"])
	for _, e := range r.members(top["data"], plainName) {
		r.Data[plainName(e.Key)] = r.array(e)
	}
	return r.Spec, r.err
}

func adviseOnKey(key string, known []string) string {
	switch {
	case slices.Contains(topKeys[:4], key):
		return "move it to the top of the file, above the first table"
	case key == "noise":
		return `it has a table of its own, as [noise] with w = { y = "0.1*y" }`
	case slices.Contains(gridKeys, key):
		return "it belongs under [grid]"
	case slices.Contains(stateKeys, key):
		return "it belongs under [states.NAME]"
	case slices.Contains(costKeys, key):
		return "it belongs under [cost]"
	case slices.Contains(controlKeys, key) && !slices.Contains(known, "range"):
		return "it belongs to a control, as u = { " + key + " = ... }"
	case key == "path":
		return "it belongs under [constraints]"
	case key == "dt" || key == "prune" || key == "rank" || key == "scheme":
		return "give it to `hjbdb solve`, as --" + key
	}
	return suggest.Instead(key, known)
}

func (r *fileReader) readHorizon(e entry) {
	switch {
	case !e.is(tomltree.Array):
		r.Horizon = r.unbounded(e)
	case len(e.Items) != 2:
		r.fail(e, errors.New("give the final time, or the range that it is free in, as [0.1, 10]"))
	default:
		r.MinHorizon = new(r.number(e.items()[0]))
		r.Horizon = r.unbounded(entry{e.path, e.Items[1]})
	}
}

// readControl reads a range, or a table of controlKeys.
func (r *fileReader) readControl(name string, e entry) {
	keys := map[string]entry{"range": e}
	if e.Kind == tomltree.Table {
		keys = r.keywords(e, controlKeys)
	}
	if bounds := keys["range"].Value; bounds != nil {
		low, high := r.interval(entry{e.path, bounds})
		r.Controls[name] = Range{low, high}
	}
	options := ControlOptions{
		Size:       r.count(keys["size"]),
		SwitchCost: r.number(keys["switch_cost"]),
		MinHold:    r.number(keys["min_hold"]),
		MaxRate:    r.positive(keys["max_rate"]),
	}
	if keys["values"].Value != nil {
		options.Values = []float64{}
	}
	for _, item := range keys["values"].items() {
		options.Values = append(options.Values, r.number(item))
	}
	if keys["initial"].Value != nil {
		options.Initial = new(r.number(keys["initial"]))
	}
	r.ControlOptions[name] = options
}

func (r *fileReader) readGrid(table entry) {
	keys := r.keywords(table, gridKeys)
	r.Coordinates = Coordinates(r.text(keys["coordinates"]))
	domain, points := keys["domain"], keys["points"]
	ranges, counts := domain.items(), points.items()
	if len(ranges) > 0 && !ranges[0].is(tomltree.Array) {
		ranges = []entry{{domain.path + ".0", domain.Value}}
	}
	if len(ranges) != len(counts) || len(ranges) > grid.MaxAxes {
		r.fail(cmp.Or(points, table), fmt.Errorf("domain has %d ranges and points has %d counts; give one of each for 1 to 3 axes, "+
			"as domain = [[0, 1], [0, 2]] and points = [21, 41]", len(ranges), len(counts)))
		return
	}
	for k := range ranges {
		low, high := r.interval(ranges[k])
		r.Grid = append(r.Grid, Axis{low, high, r.count(counts[k])})
	}
}

func (r *fileReader) state(table entry) State {
	if !table.is(tomltree.Table) {
		r.fail(table, errors.New("each state has a table of its own, as [states.y], with initial and rate below"))
	}
	keys := r.keywords(table, stateKeys)
	return State{
		Initial: r.text(keys["initial"]), Rate: r.text(keys["rate"]), Mass: r.text(keys["mass"]),
		Size: r.count(keys["size"]), Boundary: r.boundary(keys["boundary"]),
	}
}

// boundary reads one condition, a pair for the two sides of every axis, or a table of either by axis.
func (r *fileReader) boundary(e entry) []Condition {
	if e.Value == nil {
		return nil
	}
	if len(r.Grid) == 0 {
		r.fail(e, errNoGrid)
		return nil
	}
	byAxis := e.Kind == tomltree.Table && slices.ContainsFunc(e.Items, func(v *tomltree.Value) bool {
		return strings.HasPrefix(keyword(v.Key), "x") || len(e.Items) > 1
	})
	if !byAxis {
		return slices.Repeat(r.sides(e), len(r.Grid))
	}
	var conditions []Condition
	axes := r.keywords(e, axisNames[:len(r.Grid)])
	for _, name := range axisNames[:len(r.Grid)] {
		if axes[name].Value == nil {
			r.fail(e, fmt.Errorf(`%s has no condition; add one, as %s = "neumann"`, name, name))
			return nil
		}
		conditions = append(conditions, r.sides(axes[name])...)
	}
	return conditions
}

func (r *fileReader) sides(e entry) []Condition {
	items := e.items()
	if e.Kind != tomltree.Array {
		items = []entry{e, e}
	}
	if len(items) != 2 {
		r.fail(e, errors.New(`give one condition, or two for the low and the high side, as ["dirichlet", "neumann"]`))
		return nil
	}
	return []Condition{r.condition(items[0]), r.condition(items[1])}
}

func (r *fileReader) condition(e entry) Condition {
	switch {
	case e.Kind == tomltree.String:
		return Condition{Kind: BoundaryKind(keyword(e.Text))}
	case e.Kind == tomltree.Table && len(e.Items) == 1:
		return Condition{BoundaryKind(keyword(e.Items[0].Key)), r.text(entry{e.path, e.Items[0]})}
	}
	r.fail(e, errors.New(`a condition is "dirichlet", "neumann", "periodic", { dirichlet = 1.5 } or { neumann = "u - y" }`))
	return Condition{}
}

// array reads an entry of [data]: a file's name, a list of numbers or of rows, or an archive's packed array.
func (r *fileReader) array(e entry) Array {
	switch {
	case r.err != nil: // reading a large file would only delay the message
		return Array{}
	case e.Kind == tomltree.Table:
		return r.unpack(e)
	case e.Kind != tomltree.String:
		return r.listedArray(e)
	}
	read, err := r.openData(e)
	if err != nil {
		r.fail(e, err)
		return Array{}
	}
	return arrayOf(read)
}

func (r *fileReader) listedArray(e entry) Array {
	var values []float64
	rows, width := e.items(), 0
	for i, row := range rows {
		cells := row.items()
		if i == 0 {
			width = len(cells)
		} else if len(cells) != width {
			r.fail(e, fmt.Errorf("row 1 has %d numbers and row %d has %d; make them equal", width, i+1, len(cells)))
		}
		for _, cell := range cells {
			if values = append(values, cell.Number); cell.Kind != tomltree.Number {
				r.fail(e, errors.New(`give a file, as "A.mtx", or plain numbers, as [1, 2] or [[0, 1], [-1, 0]]`))
			}
		}
	}
	return Array{Shape: []int{len(rows), width}, Values: values}
}
