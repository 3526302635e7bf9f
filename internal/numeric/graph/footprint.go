package graph

// MachineBytes returns the memory that a Machine of the given width takes.
func (p *Program) MachineBytes(width int) int64 {
	var rows int64
	for _, r := range p.rows {
		rows += int64(r)
	}
	return 8 * rows * int64(width)
}

// BindingBytes returns the memory that a Binding takes beyond the program's constants.
func (p *Program) BindingBytes() int64 {
	bytes := 8 * int64(len(p.scalars))
	for _, n := range p.bound {
		bytes += 24 // the slice
		if n.Uses(UsesTime | UsesControl) {
			bytes += 8 * int64(n.Len())
		}
	}
	return bytes
}
