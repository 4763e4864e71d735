package transforms_test

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/apache/beam/sdks/v2/go/pkg/beam"
	"github.com/apache/beam/sdks/v2/go/pkg/beam/core/graph/window"

	"github.com/allpairs/allpairs/internal/plain"
	"github.com/allpairs/allpairs/kernels"
	"github.com/allpairs/allpairs/transforms"
)

// searchRows is like search, but leaves the ids and the Params as they are. The function prepare may change the input.
func searchRows(
	runner string, p transforms.Params, rows []row, prepare func(beam.Scope, beam.PCollection) beam.PCollection,
) ([]plain.Pair, error) {
	pipeline, s := beam.NewPipelineWithRoot()
	pairs, err := transforms.SimilarPairs(s, p, prepare(s, beam.ParDo(s, asText, beam.CreateList(s, rows))))
	if err != nil {
		return nil, err
	}
	beam.ParDo0(s, collect, pairs)
	collected.pairs = nil
	_, err = beam.Run(context.Background(), runner, pipeline)
	return plain.Sort(collected.pairs), transforms.Cause(err)
}

func unchanged(_ beam.Scope, rows beam.PCollection) beam.PCollection { return rows }

var twoFoxes = []row{{ID: "1", Text: "red fox"}, {ID: "2", Text: "the red fox"}}

func TestTheDirectRunnerAsksForDirect(t *testing.T) {
	for _, p := range []transforms.Params{{}, {Columns: 2}, {Pruning: "prefix"}} {
		_, err := searchRows("direct", p, twoFoxes, unchanged)
		if !errors.Is(err, transforms.ErrUsage) || !strings.Contains(err.Error(), "set Params.Direct") {
			t.Errorf("%+v: got %v", p, err)
		}
	}
}

func TestACollectionThatCannotBeSearchedIsRefused(t *testing.T) {
	_, s := beam.NewPipelineWithRoot()
	texts := beam.ParDo(s, asText, beam.CreateList(s, twoFoxes))
	for want, c := range map[string]struct {
		scope beam.Scope
		rows  beam.PCollection
	}{
		"the zero Scope":       {beam.Scope{}, texts},
		"the zero PCollection": {s, beam.PCollection{}},
		"in the windows FIX":   {s, beam.WindowInto(s, window.NewFixedWindows(time.Hour), texts)},
		"in the windows SES":   {s, beam.WindowInto(s, window.NewSessions(time.Hour), texts)},
	} {
		_, err := transforms.SimilarPairs(c.scope, transforms.Params{}, c.rows)
		if !errors.Is(err, transforms.ErrUsage) || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want bad usage with %q", err, want)
		}
	}
}

func TestWindowedRowsCanBeSearchedAsTheErrorSays(t *testing.T) {
	rewindow := func(s beam.Scope, rows beam.PCollection) beam.PCollection {
		hourly := beam.WindowInto(s, window.NewFixedWindows(time.Hour), rows)
		return beam.WindowInto(s, window.NewGlobalWindows(), hourly)
	}
	for _, runner := range []string{"direct", "prism"} {
		p := transforms.Params{Threshold: 0.5, Direct: runner == "direct"}
		got, err := searchRows(runner, p, twoFoxes, rewindow)
		if err != nil || len(got) != 1 {
			t.Errorf("%s: got %v, %v", runner, got, err)
		}
	}
}

func TestEveryElementIsARowWhateverItsID(t *testing.T) {
	fox := row{ID: "1", Text: "red fox"}
	rows := []row{fox, fox, {ID: "1", Text: "owl"}, {ID: "2", Text: "red fox"}}
	want := []plain.Pair{{Left: 1, Right: 1, Score: 1}, {Left: 1, Right: 2, Score: 1}, {Left: 1, Right: 2, Score: 1}}
	for _, runner := range []string{"direct", "prism"} {
		got, err := searchRows(runner, transforms.Params{Direct: runner == "direct"}, rows, unchanged)
		if diff := plain.Diff(got, want, 1e-9); err != nil || diff != "" {
			t.Errorf("%s: %s (error: %v)", runner, diff, err)
		}
	}
}

func TestABadVectorIsNamedByItsID(t *testing.T) {
	sparse := func(features []int64, weights ...float64) []row {
		bad := row{Vector: transforms.Vector{Features: features, Weights: weights}}
		return append(vectorRows(slices.Repeat([]plain.Vector{{1: 1}}, 600)), bad)
	}
	dense := func(values ...float64) []row {
		return denseRows(append(slices.Repeat([][]float64{{1, 2}}, 600), values)...)
	}
	sublinear := transforms.Params{Weighting: "tfidf", SublinearTF: true}
	for _, c := range []struct {
		transforms.Params
		key  any
		rows []row
		want string
	}{
		{transforms.Params{Measure: kernels.Dot}, asVector, sparse([]int64{1}, 1e200), "has a norm outside"},
		{transforms.Params{}, asVector, sparse([]int64{1, 1}, 1e308, 1e308), "has weights that add up to infinity"},
		{transforms.Params{Measure: kernels.Dice}, asWide, dense(1e-200, 0), "has a norm outside"},
		{sublinear, asNarrow, dense(1, -2), "has a negative weight"},
		{transforms.Params{}, asWide, dense(1, 2, 3), `has 3 values and vector "0000" has 2`},
	} {
		for _, runner := range []string{"direct", "prism"} {
			cause := causeOfFailure(runner, c.Params, c.key, c.rows)
			want := `vector "0600" ` + c.want
			if !errors.Is(cause, transforms.ErrBadInput) || !strings.HasPrefix(cause.Error(), want) {
				t.Errorf("%s: got %v, want %s", runner, cause, want)
			}
		}
	}
}

// causeOfFailure returns what a search fails with. On a busy machine Prism may start the step after
// the one that failed, and report that one's lack of input. Then the search is run again.
func causeOfFailure(runner string, p transforms.Params, key any, rows []row) error {
	_, _, err := search(runner, p, key, rows)
	for try := 0; try < 5 && runner == "prism" && strings.Contains(fmt.Sprint(err), "got 0 values"); try++ {
		_, _, err = search(runner, p, key, rows)
	}
	return transforms.Cause(err)
}
