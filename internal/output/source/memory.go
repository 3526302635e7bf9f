package source

import "github.com/hjbdb/hjbdb/internal/solver/law"

// addMemory adds the tables of a law that Remembers.
func addMemory(l *law.Law, add func(name, meaning string, whole bool, numbers []float64)) {
	each := func(part func(law.Inertia) float64) (numbers []float64) {
		for _, own := range l.Inertia {
			numbers = append(numbers, part(own))
		}
		return numbers
	}
	add("initial", "each control before the first call; infinite if its first value is free", false, each(func(own law.Inertia) float64 { return own.Initial }))
	add("max_rate", "its greatest change in a unit of time, or 0 for any", false, each(func(own law.Inertia) float64 { return own.MaxRate }))
	p := l.Plans
	if p == nil {
		return
	}
	add("switch_cost", "the cost of each of its switches", false, each(func(own law.Inertia) float64 { return own.SwitchCost }))
	add("min_hold", "the least time between two of them", false, each(func(own law.Inertia) float64 { return own.MinHold }))
	add("holder", "the controls with such a time, counted from 0", true, asNumbers(p.Holders))
	add("cell_end", "the times that divide the plans into pieces", false, p.Times)
	add("first_piece", "where each cell's pieces begin, and where the last ones end", true, asNumbers(p.First))
	add("piece_control", "each piece's controls", false, p.Modes)
	add("piece_next", "and their values after their next switches", false, p.Next)
	add("piece_point", "at each end of its cell, the time that each holder has left, and the coordinates", false, p.Points)
	add("piece_row", "there, the constant and the gradient of the value, of each control or the time to its switch, and of each face", false, p.Rows)
	add("piece_sag", "what each of those adds to the straight line at the cell's middle", false, p.Sags)
	add("piece_stray", "how far each piece is extrapolated past a switch", false, p.Strays)
	add("piece_caution", "the price of the cube of the distance from it", false, p.Cautions)
	add("piece_curvature", "the Hessian of its value, in the holders' and the compared coordinates", false, p.Curvatures)
}
