package job

import (
	"cmp"
	"errors"
	"maps"
	"os"
	"slices"
	"strings"
	"testing"

	"github.com/apache/beam/sdks/v2/go/pkg/beam"
	"github.com/apache/beam/sdks/v2/go/pkg/beam/core/graph"
	"github.com/apache/beam/sdks/v2/go/pkg/beam/runners/direct" //nolint:staticcheck // It is the command's default.

	"github.com/allpairs/allpairs/io/source"
	"github.com/allpairs/allpairs/runners"
)

// Elements that have been through a GroupByKey are late: they bear the time at which the window ends. Prism may start a step
// whose main input is late before a late side input is complete, and the step then silently gets only a part of that. It does wait
// for a side input that is not late, so each such step needs one that descends from the other side input, or from the main one.
func TestPrismWaitsForEverySideInput(t *testing.T) {
	t.Chdir(t.TempDir())
	for name, content := range map[string]string{"a.edges": "a x\nb x\n", "a.csv": "id,text\na,red fox\n"} {
		if err := os.WriteFile(name, []byte(content), 0o666); err != nil {
			t.Fatal(err)
		}
	}
	build := func(args string) *beam.Pipeline {
		o := &Options{}
		err := errors.Join(o.parse(strings.Fields(args)), o.settle(&runners.Runner{Local: true, Direct: true, Workers: 1}))
		input, unopened := source.Open(t.Context(), o.source)
		if err = cmp.Or(err, unopened); err != nil {
			t.Fatal(err)
		}
		output, err := o.prepare(t.Context(), input)
		if err != nil {
			t.Fatal(err)
		}
		t.Cleanup(func() { _ = output.Close() })
		pipeline, err := o.build(input, output)
		if err != nil {
			t.Fatal(err)
		}
		return pipeline
	}
	if _, err := direct.Execute(t.Context(), build("a.edges --weighting=tfidf --save_index=i --grouping=leader")); err != nil {
		t.Fatal(err)
	}
	for _, args := range []string{
		"a.edges --output=p.csv --groups=g.csv --keep=commonest --report=r.html --mesh=2x2 --pruning=recursive --accumulate=hypercube --bad_rows=b.csv",
		"a.csv --ngram=5 --measure=jaccard --dedup=d.csv --keep=longest --stats=s.json --report=r.html",
		"a.csv --against=a.csv --top_k=2 --one_to_one --output=p.csv --dedup=d.csv",
		"a.edges --history=i --save_index=j --output=p.csv --groups=g.csv --keep=last",
		"a.edges --against=i --top_k=2 --one_to_one",
	} {
		steps, _, err := build(args).Build()
		if err != nil {
			t.Fatal(err)
		}
		for _, step := range racingSteps(steps) {
			t.Errorf("%s: %s may not get all of a side input", args, step)
		}
	}
}

// racingSteps takes the steps of a graph, each after those that it reads from.
func racingSteps(steps []*graph.MultiEdge) (racing []string) {
	late, ancestors, maker := map[*graph.Node]bool{}, map[*graph.Node]map[*graph.MultiEdge]bool{}, map[*graph.Node]*graph.MultiEdge{}
	for _, step := range steps {
		isLate, all := step.Op == graph.CoGBK, map[*graph.MultiEdge]bool{step: true}
		for _, in := range step.Input {
			isLate = isLate || in.Kind == graph.Main && late[in.From]
			maps.Copy(all, ancestors[in.From])
		}
		for _, out := range step.Output {
			late[out.To], ancestors[out.To], maker[out.To] = isLate, all, step
		}
		awaited := func(in *graph.Inbound) bool {
			return slices.ContainsFunc(step.Input[1:], func(side *graph.Inbound) bool { return !late[side.From] && ancestors[side.From][maker[in.From]] })
		}
		if step.Op == graph.ParDo && isLate && !awaited(step.Input[0]) && slices.ContainsFunc(step.Input[1:], func(side *graph.Inbound) bool { return late[side.From] && !awaited(side) }) {
			racing = append(racing, step.Name())
		}
	}
	return racing
}
