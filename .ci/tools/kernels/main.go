// Command kernels generates the assembly of a package of internal/numeric, which -pkg names.
package main

import (
	"flag"
	"log"

	"github.com/mmcloughlin/avo/build"
)

// packages holds what generates each package's amd64 kernels.
var packages = map[string]func(){
	"lanes": func() {
		for _, s := range []isa{avx2, avx512} {
			s.elementwise()
			s.strips()
			s.products()
			s.factors()
			for _, f := range elementaries {
				s.elementary(f)
			}
		}
		buckets()
	},
	"dense": func() {
		for _, s := range []isa{avx2, avx512} {
			s.product()
			s.dots()
			s.axpy()
		}
	},
	"shifted": quads,
}

func main() {
	flag.Parse() // The flags are avo's.
	name := flag.Lookup("pkg").Value.String()
	generate, known := packages[name]
	if !known {
		log.Fatalf("no kernels for the package %q", name)
	}
	build.ConstraintExpr("!noasm")
	generate()
	emitConstants()
	build.Generate()
}
