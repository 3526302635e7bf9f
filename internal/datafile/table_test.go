package datafile

import "testing"

func TestTablesAsPeopleSaveThem(t *testing.T) {
	cases := map[string]*Array{}
	for _, content := range []string{
		"1.5,-2\n0.003,4\n",
		"1.5, -2\r\n\r\n  3e-3 ,\t+4",
		"  1.5   -2\n\t3.0D-3 \t 4\n",
		"1.5\t\t-2\n.003\t4.\n",
		"1.5|-2\n0.003|4\n",
		"1,5;-2\n0,003;4\n",
		"1,5;-2;\n3,0E-03;4;\n;;\n",
		"1,5\t-2\n0,003\t4\n",
		"1,5 -2\n0,003 4\n",
		"1.5,-2,\n0.003,4,\n",
		"1.5 -2;\n0.003 4;\n",
		"1.5, -2;\n0.003, 4;\n",
		`"1.5","-2"` + "\n" + `"0.003","4"`,
		`"1,5",-2` + "\n" + `"0,003",4`,
		"sep=;\na;b\n1.5;-2\n0.003;4\n",
		"Results of run 3, final; checked\n\nx,y\n1.5,-2\n0.003,4\n",
		"2D heat,\n,\nx1,x2\n[m],[1/s]\n1.5,-2\n0.003,4\n",
		"# made by hand\n% x y\n1.5 -2 # first\n// more\n0.003 4 ! second\n",
		",,\n,x,y\n,1.5,-2\n,0.003,4\n",
		",x,y\n0,1.5,-2\n1,0.003,4\n",
		",x,y\nfirst,1.5,-2\nsecond,0.003,4\n",
		"Unnamed: 0,x,y\n0,1.5,-2\n1,0.003,4\n",
		`"","V1","V2"` + "\n" + `"1",1.5,-2` + "\n" + `"2",0.003,4`,
		`"V1" "V2"` + "\n" + `"1" 1.5 -2` + "\n" + `"2" 0.003 4`,
	} {
		cases[content] = dense([]int{2, 2}, 1.5, -2, 0.003, 4)
	}
	expectAll(t, cases)
}

func TestVectorsAndSmallMatrices(t *testing.T) {
	expectAll(t, map[string]*Array{
		"０．５\n２\n":                  vector(0.5, 2),
		"7":                         vector(7),
		"1 2 3":                     vector(1, 2, 3),
		"1,2,3":                     vector(1, 2, 3),
		"2,0":                       vector(2, 0),
		"1,\n2,\n3,\n":              vector(1, 2, 3),
		"initial state 2\n0\n1.5\n": vector(0, 1.5),
		"0\n0,5\n1\n":               vector(0, 0.5, 1),
		"0,5\n0,05\n1,5\n":          vector(0.5, 0.05, 1.5),
		"sep=;\n1,5\n2,5\n3,5\n":    vector(1.5, 2.5, 3.5),
		"0.25-100 1d2":              vector(0.25e-100, 100),
		"sep=,\n1,5\n2,5\n3,5\n":    dense([]int{3, 2}, 1, 5, 2, 5, 3, 5),
		"a,b\n1,5\n2,5\n3,5\n":      dense([]int{3, 2}, 1, 5, 2, 5, 3, 5),
		"0,1\n-1,0\n":               dense([]int{2, 2}, 0, 1, -1, 0),
		"0,1\n-1.5,-0.5\n":          dense([]int{2, 2}, 0, 1, -1.5, -0.5),
	})
}

func TestDoubtfulTablesAreRefused(t *testing.T) {
	expectAllRefused(t, map[string]string{
		"1,5\n2,5\n3,5\n":         `data:1: "1,5" may be two numbers`,
		"0,125\n":                 "may be two numbers",
		"1,234\t5\n6\t7\n":        "decimals or thousands",
		"1.234;5,5\n":             "has a point",
		"1.234,5;1\n":             "not a number",
		"1 2\n3\n":                "data:2: this row has 1 cells, but line 1 has 2",
		"1,,3\n4,5,6\n":           "data:1: column 2: the cell is empty",
		",2,3\n4,5,6\n":           "column 1: the cell is empty",
		"1\t\t3\n\t5\t6\n":        "the cell is empty",
		"1\n\"\"\n2\n":            "data:2: column 1: the cell is empty",
		"1 2\n3 NaN\n":            `data:2: column 2: "NaN" is not finite`,
		"inf\n1\n":                "not finite",
		"1e999\n":                 "not finite",
		"NA\n1\n2\n":              "data:1:",
		"1\n#N/A\n2\n":            "data:2:",
		"#DIV/0!\n2\n":            "data:1:",
		"1.O\n2\n3\n":             "begin the line with #",
		"l.5 2\n3 4\n":            "data:1:",
		"1 2\n3 4\ntotal 6\n":     "data:3:",
		"5 %\n6 %\n":              "not a number",
		"0x10\n":                  "not a number",
		"1+2i\n3\n":               "real numbers",
		"[1, 2, 3]\n":             "not a number",
		",x\n0.5,1\n0.7,2\n":      "the first column has no name",
		",x\nleft,\nright,2\n":    "data:2:",
		"x,y\n1.5,\n2,\n":         "column 2: the cell is empty",
		"# nothing\ntext only\n":  "no numbers",
		"id,y\nleft,1\nright,2\n": "adding :NAME",
	})
}

func TestNamedColumns(t *testing.T) {
	for _, content := range []string{
		"x,y\n0,1.5\n1,2\n",
		"a title\nlabel;y;note\nleft side;1,5;\nright;2;fine\n",
		"label,y,note\n\"a, b\",1.5,ok\nc,2,\n",
		"x\ty\nm\tK\n0\t1.5\n1\t2\n",
		"# x y\n0 1.5\n1 2\n",
		"label y\nleft 1.5\nright 2\n",
		"y\n1.5\n2\n",
	} {
		got, err := readContent(t, content, ":y")
		expect(t, content, got, err, vector(1.5, 2))
	}
	for content, want := range map[string]string{
		"a,b\n1.5,2\n": `holds "a", "b"`, "y,y\n1.5,2\n": "twice", "1 2\n": "no line above", "x,y\n1.5,2\n3,\n": "data:3:", "x,y\n1.5,2\n1,2,3\n": "data:3:",
		"x,y\nleft,\nright,2\n": "data:2:", "x,y\nleft,NA\nright,2\n": "data:2:",
	} {
		got, err := readContent(t, content, ":y")
		expectRefusal(t, content, got, err, want)
	}
}

func TestUnitsRowsAndRespelledNames(t *testing.T) {
	for _, content := range []string{
		"position,temperature\n-,-\n0,1.5\n1,2.5\n",
		"position;temperature\n–;°C\n0;1,5\n1;2,5\n",
		"rate,temperature\n1/s,K\n0,1.5\n1,2.5\n",
		"# position temperature\n- -\n0 1.5\n1 2.5\n",
		"POSITION,TEMPERATURE\n0,1.5\n1,2.5\n",
		"Temperature,temperature\n0,1.5\n1,2.5\n",
	} {
		got, err := readContent(t, content, ":temperature")
		expect(t, content, got, err, vector(1.5, 2.5))
	}
	expectAll(t, map[string]*Array{"x,y\n-,-\n0,1.5\n1,2.5\n": dense([]int{2, 2}, 0, 1.5, 1, 2.5)})
	expectAllRefused(t, map[string]string{
		"-,-\n0,1.5\n":           "data:1:",
		"y\n-\n1.5\n":            "title or units",
		"x,y\n-,2\n0,1.5\n":      "data:2:",
		"x,y\n-,NA\n0,1.5\n":     "data:2:",
		"x,y\n-,-\n-,-\n0,1.5\n": "data:2:",
		"x,y\n1/2,1/3\n0,1.5\n":  "data:2:",
	})
	for name, content := range map[string]string{":t": "x,T\n0,1.5\n", ":heat": "HEAT,Heat\n0,1.5\n"} {
		got, err := readContent(t, content, name)
		expectRefusal(t, content, got, err, "nothing is named")
	}
}
