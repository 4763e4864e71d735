package format_test

import (
	"testing"

	"github.com/allpairs/allpairs/io/internal/format/input"
)

const mtx = "%%MatrixMarket matrix "

func TestVectors(t *testing.T) {
	checkRows(t, map[string]sample{
		"svm in full":           {"a.svm", "# c\n1,2 qid:3 5:1 0:2 5:0.5 # d\n\n-1\n2:1e1\n", input.Options{}, "1=0:2 5:1.5|2=|3=2:10"},
		"svm with a huge index": {"a.svm", "1 1099511627776:1\n", input.Options{}, "1=1099511627776:1"},
		"svm by content":        {"heart", "+1 1:0.5 2:1\n", input.Options{}, "1=1:0.5 2:1"},
		"decimal commas":        {"a.svm", "1 1:0,5 2:1,250\n", input.Options{}, "1=1:0.5 2:1.25"},
		"edges":                 {"a.edges", "# c\n% d\na 1 2\na\t1\nb 2 -1\n", input.Options{}, "a=1:3|b=2:-1"},
		"edges with a header":   {"a.edges", "user,item,rating\n01,1,2.5\n01,2,1\n", input.Options{}, "01=1:2.5 2:1"},
		"edges, only a header":  {"a.edges", "user,item,rating\n", input.Options{}, ""},
		"edges from pandas":     {"a.edges", ",who,what,n\n0,a,1,2\n1,b,1,3\n", input.Options{}, "a=1:2|b=1:3"},
		"edges from networkx":   {"a.edges", "a 1 {}\nb 1 {'color': 'red', 'weight': 2.5}\n", input.Options{}, "a=1:1|b=1:2.5"},
		"edges with semicolons": {"a.edges", "New York;1;0,5\n", input.Options{}, "New York=1:0.5"},
		"coordinates":           {"a.mtx", mtx + "coordinate real general\n% c\n3 2 2\n3 1 0.5\n1 2 2\n", input.Options{}, "1=2:2|2=|3=1:0.5"},
		"symmetric pattern":     {"a.mtx", mtx + "coordinate pattern symmetric\n2 2 2\n1 1\n2 1\n", input.Options{}, "1=1:1 2:1|2=1:1"},
		"skew integers":         {"a.mtx", mtx + "coordinate integer skew-symmetric\n2 2 1\n2 1 3\n", input.Options{}, "1=2:-3|2=1:3"},
		"array":                 {"a.mtx", mtx + "array real general\n2 2\n1\n2\n0\n4\n", input.Options{}, "1=1:1|2=1:2 2:4"},
		"symmetric array":       {"a.mtx", mtx + "array real symmetric\n2 2\n1\n2\n3\n", input.Options{}, "1=1:1 2:2|2=1:2 2:3"},
		"skew array":            {"a.mtx", mtx + "array real skew-symmetric\n3 3\n1\n2\n3\n", input.Options{}, "1=2:-1 3:-2|2=1:1 3:-3|3=1:2 2:3"},
		"sparse CLUTO":          {"a.mat", "3 4 3\n1 2 4 1\n\n2 0.5\n", input.Options{}, "1=1:2 4:1|2=|3=2:0.5"},
		"dense CLUTO":           {"a.mat", "2 2\n1 0\n3 4\n", input.Options{}, "1=1:1|2=1:3 2:4"},
	})
}

func TestBadVectors(t *testing.T) {
	checkErrors(t, map[string]sample{
		"NaN":              {"a.svm", "1 1:1\n1 1:nan\n", input.Options{}, `a.svm, line 2: the weight "nan" is not a finite number`},
		"infinity":         {"a.edges", "a 1 1\nb 1 1e999\n", input.Options{}, "line 2: the weight"},
		"no index":         {"a.svm", "1 1:1 x\n", input.Options{}, `"x" is not index:weight`},
		"unclear comma":    {"a.svm", "1 1:1,250\n", input.Options{}, "--decimal_comma"},
		"half an edge":     {"a.edges", "a 1\nb\n", input.Options{}, "line 2: the line is not"},
		"missing entries":  {"a.mtx", mtx + "coordinate real general\n2 2 9999999999\n1 1 1\n", input.Options{}, "check that the file is complete"},
		"claimed rows":     {"a.mtx", mtx + "coordinate real general\n1099511627776 2 1\n1 1 1\n", input.Options{}, "the header claims"},
		"index past size":  {"a.mtx", mtx + "coordinate real general\n2 2 1\n1 3 1\n", input.Options{}, "line 3: the column"},
		"complex":          {"a.mtx", mtx + "coordinate complex general\n1 1 1\n1 1 1 1\n", input.Options{}, "complex weights"},
		"truncated CLUTO":  {"a.mat", "1099511627776 4 1\n1 2\n", input.Options{}, "check that the file is complete"},
		"CLUTO with a gap": {"a.mat", "1 4 2\n1 2 3\n", input.Options{}, "line 2: the row is not pairs"},
	})
}
