// Package architecture has only tests: the rules that docs/architecture.md gives for the project's packages.
package architecture

import (
	"go/parser"
	"go/token"
	"io/fs"
	"os"
	"path"
	"slices"
	"strconv"
	"strings"
	"testing"
)

const module = "github.com/allpairs/allpairs/"

const (
	// elements are what passes between the source, the stages and the sink.
	elements = "kernels internal/fields internal/records internal/rows internal/edges internal/groups internal/examples internal/stats internal/labels internal/index "
	stage    = elements + "transforms/internal/plan "
	reader   = "internal/fields internal/records internal/storage io/internal/format/compress io/internal/format/charset io/internal/format/input "
)

// mayImport lists, from the bottom up, which of the project's packages each may import, apart from its tests.
// All may import internal/base/*.
var mayImport = map[string]string{
	"internal/base/*":    "",
	"internal/plain":     "",
	"internal/fakecloud": "",
	"kernels/internal/*": "",
	"kernels":            "kernels/internal/*",

	"internal/rules":    "kernels",
	"internal/fields":   "",
	"internal/storage":  "",
	"internal/index":    "internal/fields internal/storage",
	"internal/records":  "internal/fields",
	"internal/rows":     "kernels",
	"internal/edges":    "kernels internal/rows internal/stats",
	"internal/groups":   "",
	"internal/stats":    "kernels",
	"internal/examples": "kernels internal/stats",
	"internal/labels":   "internal/records internal/rows internal/edges internal/stats",

	"transforms/internal/text":      "",
	"transforms/internal/plan":      "",
	"transforms/internal/items":     elements,
	"transforms/internal/vectorize": stage + "internal/rules transforms/internal/text",
	"transforms/internal/mesh":      stage,
	"transforms/internal/columns":   stage + "transforms/internal/mesh",
	"transforms/internal/shingles":  elements,
	"transforms/internal/prefixes":  stage + "transforms/internal/mesh transforms/internal/shingles",
	"transforms/internal/survey":    stage + "transforms/internal/mesh transforms/internal/columns transforms/internal/prefixes",
	"transforms/internal/recall":    stage + "internal/storage transforms/internal/mesh transforms/internal/shingles transforms/internal/vectorize",
	"transforms/internal/results":   stage,
	"transforms":                    elements + "internal/rules transforms/internal/*",

	"io/internal/format/compress":  "",
	"io/internal/format/charset":   "",
	"io/internal/format/input":     reader + "internal/stats internal/index",
	"io/internal/format/delimited": reader,
	"io/internal/format/tables":    reader + "io/internal/format/delimited",
	"io/internal/format/texts":     reader,
	"io/internal/format/npy":       reader,
	"io/internal/format/matrices":  reader + "internal/stats io/internal/format/delimited",
	"io/internal/format":           reader + "io/internal/format/*",
	"io/internal/format/rewrite":   reader + "io/internal/format io/internal/format/*",
	"io/internal/report":           elements,
	"io/source":                    reader + "internal/stats internal/labels internal/index internal/rules io/internal/format io/internal/format/matrices io/internal/format/rewrite",
	"io/sink":                      reader + elements + "internal/rules io/internal/format io/internal/format/rewrite io/internal/report io/source",

	"runners":                "",
	"pipelines/internal/job": "kernels internal/rules internal/index transforms io/source io/sink runners",
	"pipelines/allpairs":     "pipelines/internal/job runners",
	"pipelines/bench":        "kernels",
}

// imports returns what each package imports, on any system. The project's own packages go by their folders.
func imports(t *testing.T) map[string][]string {
	all, root := map[string][]string{}, os.DirFS("../..")
	err := fs.WalkDir(root, ".", func(name string, _ fs.DirEntry, err error) error {
		if err != nil || !strings.HasSuffix(name, ".go") || strings.HasSuffix(name, "_test.go") || name[0] == '.' {
			return err
		}
		file, err := parser.ParseFile(token.NewFileSet(), "../../"+name, nil, parser.ImportsOnly)
		if err != nil {
			return err
		}
		for _, spec := range file.Imports {
			imported, _ := strconv.Unquote(spec.Path.Value)
			all[path.Dir(name)] = append(all[path.Dir(name)], imported)
		}
		return nil
	})
	if err != nil || len(all) < len(mayImport) {
		t.Fatalf("found %d packages: %v", len(all), err)
	}
	return all
}

func TestImportsGoOneWay(t *testing.T) {
	for pkg, list := range imports(t) {
		allowed, listed := mayImport[pkg]
		if !listed {
			allowed, listed = mayImport[path.Dir(pkg)+"/*"]
		}
		if !listed {
			t.Errorf("%s is new; give it its place in mayImport and in docs/architecture.md", pkg)
		}
		for _, imported := range list {
			own, ours := strings.CutPrefix(imported, module)
			if ours && !slices.ContainsFunc(strings.Fields(allowed+" internal/base/*"), func(pattern string) bool {
				matches, _ := path.Match(pattern, own)
				return matches
			}) {
				t.Errorf("%s must not import %s", pkg, own)
			}
		}
	}
}

func TestTheKernelsNeedNoBeam(t *testing.T) {
	all := imports(t)
	for queue := []string{"kernels"}; len(queue) > 0; queue = queue[1:] {
		for _, imported := range all[queue[0]] {
			if own, ours := strings.CutPrefix(imported, module); ours {
				queue = append(queue, own)
			} else if strings.Contains(imported, "/beam/") {
				t.Fatalf("%s imports %s", queue[0], imported)
			}
		}
	}
}
