package export

import (
	"fmt"
	"io"
	"strings"
	"unicode"
)

// Graph is a tree to be drawn. Its levels run from left to right.
type Graph struct {
	Title string
	Nodes []Node
	Edges []Edge
}

// Node is a box with lines of text.
type Node struct {
	Level  int
	Lines  []string
	OnPath bool
}

// Edge joins two positions in Graph.Nodes.
type Edge struct {
	From, To int
	Lines    []string
	OnPath   bool
}

// DOT writes the graph for Graphviz, with the path in bold colour.
func DOT(w io.Writer, g *Graph) error {
	const highlight = `, color="#D55E00", penwidth=2.5`
	emphasis := map[bool]string{true: highlight}
	var text strings.Builder
	fmt.Fprintf(&text, "digraph tree {\n\tlabel=%s; labelloc=t; rankdir=LR; fontname=Helvetica;\n", dotLabel(g.Title))
	text.WriteString("\tnode [shape=box, style=rounded, fontname=Helvetica, fontsize=11];\n\tedge [color=gray50, fontname=Helvetica, fontsize=9];\n")
	for i, node := range g.Nodes {
		fmt.Fprintf(&text, "\tn%d [label=%s%s];\n", i, dotLabel(node.Lines...), emphasis[node.OnPath])
	}
	for _, edge := range g.Edges {
		style := emphasis[edge.OnPath]
		if g.Nodes[edge.To].Level <= g.Nodes[edge.From].Level {
			style += ", constraint=false" // a link back to an earlier node must not move it
		}
		fmt.Fprintf(&text, "\tn%d -> n%d [label=%s%s];\n", edge.From, edge.To, dotLabel(edge.Lines...), style)
	}
	text.WriteString("}\n")
	_, err := io.WriteString(w, text.String())
	return err
}

// dotEscapes keeps a label from ending its string, and from being read as \N or an entity.
var dotEscapes = strings.NewReplacer(`\`, `\\`, `"`, `\"`, "&", "&amp;", "<", "&lt;", ">", "&gt;")

func dotLabel(lines ...string) string {
	escaped := make([]string, len(lines))
	for i, line := range lines {
		escaped[i] = dotEscapes.Replace(oneLine(line))
	}
	return `"` + strings.Join(escaped, `\n`) + `"`
}

// oneLine replaces control characters by spaces.
func oneLine(text string) string {
	return strings.Map(func(r rune) rune {
		if unicode.IsControl(r) {
			return ' '
		}
		return r
	}, text)
}
