package main

import (
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"slices"
	"strings"
)

// controlValues holds the values of each control, in the order of the model's. In JSON, a control's name
// leads to its values, and a vector's name to those of each of its elements.
type controlValues []column

// byName turns the controls of each step into the values of each control.
func byName(names []string, steps [][]float64) controlValues {
	controls := make(controlValues, len(names))
	for i, name := range names {
		controls[i].name = name
		for _, u := range steps {
			controls[i].values = append(controls[i].values, u[i])
		}
	}
	return controls
}

func (controls controlValues) MarshalJSON() ([]byte, error) {
	var names []string
	var values [][]float64
	for _, c := range controls {
		names = append(names, c.name)
		values = append(values, c.values)
	}
	return groupedJSON(names, values)
}

// groupedJSON returns an object with a member for each control. The elements of a vector, named as "u[1]", form a list.
func groupedJSON[T float64 | []float64](names []string, values []T) ([]byte, error) {
	object := map[string]json.RawMessage{}
	vectors := map[string][]T{}
	var err error
	for i, name := range names {
		if vector, _, isElement := strings.Cut(name, "["); isElement {
			vectors[vector] = append(vectors[vector], values[i])
		} else {
			err = errors.Join(err, addJSON(object, name, values[i]))
		}
	}
	for name, elements := range vectors {
		err = errors.Join(err, addJSON(object, name, elements))
	}
	if err != nil {
		return nil, err
	}
	return json.Marshal(object)
}

func (controls controlValues) columns(prefix string) (columns []column) {
	for _, c := range controls {
		columns = append(columns, column{prefix + c.name, c.values})
	}
	return columns
}

// print lists the values of controls that hold for equal steps.
func (controls controlValues) print(w io.Writer, label string) {
	for _, c := range controls {
		fmt.Fprintf(w, "%s %s\t%s\n", label, c.name, stretches(c.values))
	}
}

// stretches lists values. In a long list, "-2 x7" stands for seven equal ones in a row.
func stretches(values []float64) string {
	const long = 30
	if len(values) <= long {
		return joined("%.6g", " ", values)
	}
	var parts []string
	for len(values) > 0 {
		count := slices.IndexFunc(values, func(v float64) bool { return v != values[0] })
		if count < 0 {
			count = len(values)
		}
		parts = append(parts, fmt.Sprintf("%.4g", values[0]))
		if count > 1 {
			parts[len(parts)-1] += fmt.Sprintf(" x%d", count)
		}
		values = values[count:]
	}
	return strings.Join(parts, ", ")
}

// summarise gives a line to each of the first few controls, whose intervals end at the times.
func (controls controlValues) summarise(w io.Writer, times []float64) {
	const mostLines = 8
	for i, c := range controls {
		if i == mostLines-1 && len(controls) > mostLines {
			fmt.Fprintf(w, "\tand %d more controls\n", len(controls)-i)
			break
		}
		fmt.Fprintf(w, "control %s\t%s\n", c.name, summary(times, c.values))
	}
}

// summary tells when a control changes, if that is seldom. Else it gives the few values that it switches
// between, or its values at a few times and its range.
func summary(times, values []float64) string {
	const mostChanges, fewValues, samples = 9, 4, 5
	parts := []string{fmt.Sprintf("%.4g", values[0])}
	for n := 1; n < len(values); n++ {
		if values[n] != values[n-1] {
			parts = append(parts, fmt.Sprintf("%.4g from t = %.4g", values[n], times[n]))
		}
	}
	distinct := slices.Compact(slices.Sorted(slices.Values(values)))
	switch changes := len(parts) - 1; {
	case changes <= samples, changes <= mostChanges && len(distinct) <= fewValues:
		return strings.Join(parts, ", ")
	case len(distinct) <= fewValues:
		return fmt.Sprintf("switches %d times between the values %s", changes, joined("%.4g", ", ", distinct))
	}
	var sampleTimes, sampled []float64
	for i := range samples {
		time := times[len(values)] * float64(i) / (samples - 1)
		after := slices.IndexFunc(times, func(end float64) bool { return end > time })
		if after < 0 {
			after = len(values)
		}
		sampleTimes = append(sampleTimes, time)
		sampled = append(sampled, values[after-1])
	}
	return fmt.Sprintf("%s at t = %s; between %.4g and %.4g", joined("%.4g", ", ", sampled), joined("%.4g", ", ", sampleTimes), slices.Min(values), slices.Max(values))
}
