package chart

import (
	"bytes"
	"encoding/xml"
	"errors"
	"image"
	"image/png"
	"io"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"github.com/hjbdb/hjbdb/internal/usage"
)

func render(t testing.TB, name string, f *Figure) []byte {
	t.Helper()
	format, err := FormatOf(name)
	if err != nil {
		t.Fatal(err)
	}
	var out bytes.Buffer
	if err := format(&out, f); err != nil {
		t.Fatal(err)
	}
	return out.Bytes()
}

func single(p Panel) *Figure { return &Figure{Blocks: []Block{{Panels: []Panel{p}}}} }

func TestTheExtensionChoosesTheFormat(t *testing.T) {
	for name, magic := range map[string]string{"a.png": "\x89PNG", "b.SVG": "<?xml", "c.d.pdf": "%PDF"} {
		if out := render(t, name, single(Panel{})); !bytes.HasPrefix(out, []byte(magic)) {
			t.Errorf("%s starts with %q", name, out[:5])
		}
	}
	if _, err := FormatOf("a.jpg"); !errors.Is(err, usage.Err) {
		t.Errorf("a.jpg gave %v", err)
	}
}

func TestTextStaysTextInSVG(t *testing.T) {
	const name = `<script>θ&"</text><image `
	f := single(Panel{Y: Axis{Label: name}, Lines: []Line{{Label: name, X: []float64{0, 1}, Y: []float64{0, 1}}}})
	f.Title, f.Notes = name, []string{"bell\a and \xff"}
	decoder, found := xml.NewDecoder(bytes.NewReader(render(t, "a.svg", f))), 0
	for {
		token, err := decoder.Token()
		if errors.Is(err, io.EOF) {
			break
		} else if err != nil {
			t.Fatal(err)
		}
		if element, ok := token.(xml.StartElement); ok && !slices.Contains([]string{"svg", "g", "path", "text"}, element.Name.Local) {
			t.Errorf("there is an element %s", element.Name.Local)
		}
		if text, ok := token.(xml.CharData); ok && string(text) == name {
			found++
		}
	}
	if found != 3 {
		t.Errorf("the name stands %d times, want it in the title, the legend and the axis", found)
	}
}

// where returns the mean position of the pixels that have one of the palette's colours, and their number.
func where(img image.Image, shade int) (centre image.Point, count int) {
	wantR, wantG, wantB, _ := palette()[shade].RGBA()
	for y := range img.Bounds().Dy() {
		for x := range img.Bounds().Dx() {
			if r, g, b, _ := img.At(x, y).RGBA(); r == wantR && g == wantG && b == wantB {
				centre, count = centre.Add(image.Pt(x, y)), count+1
			}
		}
	}
	return centre.Div(max(1, count)), count
}

func TestMapsAndCloudsHaveXRightAndYUp(t *testing.T) {
	many := slices.Repeat([]float64{0}, vectorDots)
	for name, panel := range map[string]Panel{
		"map":         {Map: &Map{X: [2]float64{0, 1}, Y: [2]float64{0, 1}, Columns: [][]float64{{0.5, 0}, {1, 0.5}}}},
		"small cloud": {Cloud: &Cloud{X: []float64{1, 0}, Y: []float64{0, 1}, Values: []float64{1, 0}}},
		"large cloud": {Cloud: &Cloud{X: append([]float64{1}, many...), Y: append([]float64{-1}, many...), Values: append([]float64{1}, many...)}},
	} {
		img, err := png.Decode(bytes.NewReader(render(t, "a.png", single(panel))))
		if err != nil {
			t.Fatal(err)
		}
		low, lows := where(img, 0)
		high, highs := where(img, shades-1)
		if lows == 0 || highs == 0 || high.X-low.X < 400 || high.Y-low.Y < 200 {
			t.Errorf("%s: the least value is at %v and the greatest at %v, want top left and bottom right", name, low, high)
		}
	}
}

func TestLongTextIsNotClipped(t *testing.T) {
	long := strings.Repeat("Wide λ ", 40)
	f := single(Panel{Title: long, X: Axis{Label: long}, Y: Axis{Label: long}, Lines: []Line{{Label: long, X: []float64{0, 1e-9}, Y: []float64{-1e30, 1}}}})
	f.Title, f.Notes, f.Blocks[0].Colour.Label = long, []string{long}, long
	img, err := png.Decode(bytes.NewReader(render(t, "a.png", f)))
	if err != nil {
		t.Fatal(err)
	}
	inside := img.Bounds().Inset(3)
	for y := range img.Bounds().Dy() {
		for x := range img.Bounds().Dx() {
			if r, _, _, _ := img.At(x, y).RGBA(); r != 0xffff && !image.Pt(x, y).In(inside) {
				t.Fatalf("there is ink at the edge, at (%d, %d)", x, y)
			}
		}
	}
}

func randomCloud(points int) *Figure {
	random, cloud := rand.New(rand.NewPCG(1, 2)), &Cloud{}
	for range points {
		x, y := random.NormFloat64(), random.NormFloat64()
		cloud.X, cloud.Y, cloud.Values = append(cloud.X, x), append(cloud.Y, y), append(cloud.Values, x*x+y*y)
	}
	return single(Panel{Cloud: cloud})
}

func TestAMillionPointsMakeASmallFile(t *testing.T) {
	f := randomCloud(1_000_000)
	for _, name := range []string{"a.svg", "a.pdf"} {
		if size := len(render(t, name, f)); size > 400_000 {
			t.Errorf("%s has %d bytes", name, size)
		}
	}
}

func BenchmarkCloud(b *testing.B) {
	f := randomCloud(4_000_000)
	for b.Loop() {
		render(b, "a.pdf", f)
	}
}
