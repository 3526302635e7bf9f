// Command kernels generates the assembly of the package of internal/numeric that -pkg names. If
// -out ends in _arm64.s, that is NEON, and otherwise AVX2 and AVX-512. The flags are avo's.
package main

import (
	"flag"
	"log"
	"os"
	"strings"

	"github.com/mmcloughlin/avo/build"
)

func main() {
	flag.Parse()
	name := flag.Lookup("pkg").Value.String()
	out := flag.Lookup("out").Value.String()
	forARM := strings.HasSuffix(out, "_arm64.s")
	sets := []isa{avx2, avx512}
	if forARM {
		sets = []isa{neon}
	}
	build.ConstraintExpr("!noasm")
	for _, s := range sets {
		switch name {
		case "lanes":
			s.lanes()
		case "dense":
			s.product()
			s.dots()
			s.axpy()
		case "shifted":
			s.quads()
		default:
			log.Fatalf("no kernels for the package %q", name)
		}
	}
	if name == "lanes" && !forARM {
		buckets()
	}
	emitConstants()
	build.Generate()
	if forARM {
		if err := rewriteFile(out, name == "lanes"); err != nil {
			log.Fatal(err)
		}
	}
}

func (s isa) lanes() {
	s.elementwise()
	s.strips()
	s.products()
	s.factors()
	s.claim()
	for _, f := range elementaries {
		s.elementary(f)
	}
}

// rewriteFile turns the listing that avo wrote into NEON.
func rewriteFile(path string, withScan bool) error {
	amd64, err := os.ReadFile(path)
	if err != nil {
		return err
	}
	arm64 := rewriteForNEON(string(amd64))
	if withScan {
		arm64 += neonScan()
	}
	return os.WriteFile(path, []byte(arm64), 0o644)
}
