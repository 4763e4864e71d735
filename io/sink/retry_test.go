package sink

import (
	"context"
	"fmt"
	"os"
	"path/filepath"
	"reflect"
	"slices"
	"strings"
	"testing"

	"github.com/apache/beam/sdks/v2/go/pkg/beam"
	"github.com/apache/beam/sdks/v2/go/pkg/beam/core/util/reflectx"

	"github.com/allpairs/allpairs/io/source"
	"github.com/allpairs/allpairs/transforms"
)

// A retried ProcessElement fares as on a cluster that loses workers, which no
// local runner does. Its first attempt is cut short. Its second does all the work,
// but what it emits is lost. Only the third counts.
type retried struct{ reflectx.Func }

func (r retried) Call(args []any) []any {
	cutShort, lost, counted := slices.Clone(args), slices.Clone(args), slices.Clone(args)
	for i, arg := range args {
		switch fn := reflect.ValueOf(arg); {
		case fn.Kind() == reflect.Func && fn.Type().NumOut() == 0: // an emitter
			nowhere := reflect.MakeFunc(fn.Type(), func([]reflect.Value) []reflect.Value { return nil }).Interface()
			cutShort[i], lost[i] = nowhere, nowhere
		case fn.Kind() == reflect.Func: // an iterator
			replay := record(fn)
			cutShort[i], lost[i], counted[i] = replay(), replay(), replay()
		case fn.Type().Implements(reflect.TypeFor[context.Context]()):
			ctx, cancel := context.WithCancel(arg.(context.Context))
			cancel()
			cutShort[i] = ctx
		}
	}
	r.Func.Call(cutShort)
	r.Func.Call(lost)
	return r.Func.Call(counted)
}

// record drains an iterator, and returns a maker of fresh ones over the same values.
func record(iterator reflect.Value) (replay func() any) {
	var values []reflect.Value
	for v := reflect.New(iterator.Type().In(0).Elem()); iterator.Call([]reflect.Value{v})[0].Bool(); v = reflect.New(v.Type().Elem()) {
		values = append(values, v.Elem())
	}
	return func() any {
		rest := values
		return reflect.MakeFunc(iterator.Type(), func(to []reflect.Value) []reflect.Value {
			more := len(rest) > 0
			if more {
				to[0].Elem().Set(rest[0])
				rest = rest[1:]
			}
			return []reflect.Value{reflect.ValueOf(more)}
		}).Interface()
	}
}

// runJob writes three results into a new folder. It returns the folder's content
// in the end, and how many pieces of the pairs were in the work folder before that.
func runJob(t *testing.T, retry, detached bool) (files map[string]string, pieces int) {
	must := func(err error) {
		if t.Helper(); err != nil {
			t.Fatal(err)
		}
	}
	ctx, dir := context.Background(), t.TempDir()
	input, err := source.Open(ctx, source.Options{Inputs: []string{"../../testdata/companies.csv"}})
	must(err)
	o := Options{Pairs: filepath.Join(dir, "p.csv"), Shards: 2, Groups: filepath.Join(dir, "g.csv"), Dedup: filepath.Join(dir, "d.csv"), Detached: detached}
	output, err := Prepare(ctx, o, nil)
	must(err)
	pipeline, s := beam.NewPipelineWithRoot()
	read := input.Read(s)
	found, err := transforms.Search(s, transforms.Params{Direct: true, Threshold: 0.5}, transforms.Goal{Shards: 6, Grouping: "leader"}, read.Records)
	must(err)
	searching, _, err := pipeline.Build()
	must(err)
	output.Write(s, read, Results(found))
	steps, _, err := pipeline.Build()
	must(err)
	for _, step := range steps[len(searching):] {
		// A step that gathers over a bundle writes no file, and a runner would retry all its elements with a fresh DoFn.
		if retry && step.DoFn != nil && step.DoFn.FinishBundleFn() == nil {
			process := step.DoFn.ProcessElementFn()
			process.Fn = retried{process.Fn}
		}
	}
	_, err = beam.Run(ctx, "direct", pipeline)
	must(err)

	written, _ := filepath.Glob(filepath.Join(dir, workPrefix+"*", pairsFlag+"-*"))
	if !detached {
		must(output.Close())
	}
	return readFolder(t, dir), len(written)
}

// readFolder returns the content of each file by its name. A folder's is empty.
func readFolder(t *testing.T, dir string) map[string]string {
	entries, err := os.ReadDir(dir)
	if err != nil {
		t.Fatal(err)
	}
	files := map[string]string{}
	for _, entry := range entries {
		content, _ := os.ReadFile(filepath.Join(dir, entry.Name()))
		files[entry.Name()] = string(content)
	}
	return files
}

func TestRetriedAndDetachedJobsWriteTheSameFiles(t *testing.T) {
	want, needed := runJob(t, false, false)
	if len(want) != 4 || strings.Count(want["p-00000-of-00002.csv"], "\n") < 100 || needed < 6 {
		t.Fatalf("got %.100q from %d pieces", want, needed)
	}
	for name, c := range map[string]struct{ retry, detached bool }{
		"every bundle retried": {true, false}, "no launcher": {false, true}, "retried without a launcher": {true, true},
	} {
		got, pieces := runJob(t, c.retry, c.detached)
		if fmt.Sprint(got) != fmt.Sprint(want) {
			t.Errorf("%s: got %.100q", name, got)
		}
		if !c.detached && pieces < 2*needed {
			t.Errorf("%s: the attempts left %d pieces, where one attempt leaves %d", name, pieces, needed)
		}
	}
}
