package transforms_test

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"log/slog"
	"math"
	"math/rand/v2"
	"os"
	"os/exec"
	"reflect"
	"slices"
	"strconv"
	"strings"
	"sync"
	"testing"

	"github.com/apache/beam/sdks/v2/go/pkg/beam"
	"github.com/apache/beam/sdks/v2/go/pkg/beam/core/metrics"
	"github.com/apache/beam/sdks/v2/go/pkg/beam/core/runtime/harness"
	"github.com/apache/beam/sdks/v2/go/pkg/beam/core/util/hooks"
	"github.com/apache/beam/sdks/v2/go/pkg/beam/options/jobopts"
	_ "github.com/apache/beam/sdks/v2/go/pkg/beam/runners/direct" //nolint:staticcheck // It is the command's default.

	"github.com/allpairs/allpairs/internal/plain"
	"github.com/allpairs/allpairs/kernels"
	"github.com/allpairs/allpairs/transforms"
)

const noSplits = "prism_disable_sdf_split"

func TestMain(m *testing.M) {
	if os.Getenv("ALLPAIRS_TEST_BARE") != "" {
		m.Run()
		fmt.Println("initialized:", beam.Initialized(), "experiments:", *jobopts.Experiments)
		return
	}
	beam.RegisterType(reflect.TypeFor[row]())
	for _, fn := range []any{asText, asVector, asNarrow, asWide, collect} {
		beam.RegisterFunction(fn)
	}
	beam.Init()
	slog.SetDefault(slog.New(slog.DiscardHandler))
	hooks.DisableHook(harness.DefaultRemoteLoggingHook)
	*jobopts.Experiments = noSplits
	scratch, _ := os.MkdirTemp("", "") // Beam leaves a file for each job on Prism.
	defer os.RemoveAll(scratch)
	_ = os.Setenv("TMPDIR", scratch)
	m.Run()
}

// A user who copies the example has none of the settings of TestMain.
func TestTheExampleNeedsNoOtherSetUp(t *testing.T) {
	bare := exec.Command(os.Args[0], "-test.run=ExampleSimilarPairs", "-test.v")
	bare.Env = append(os.Environ(), "ALLPAIRS_TEST_BARE=1")
	out, err := bare.Output()
	if err != nil || !strings.Contains(string(out), "PASS: ExampleSimilarPairs") || !strings.Contains(string(out), "initialized: true experiments: "+noSplits) {
		t.Errorf("got %v and\n%s", err, out)
	}
}

type row struct {
	ID, Text string
	Vector   transforms.Vector
}

func asText(r row) (string, string)              { return r.ID, r.Text }
func asVector(r row) (string, transforms.Vector) { return r.ID, r.Vector }

// Both runners run their DoFns in this process.
var collected struct {
	sync.Mutex
	pairs []plain.Pair
}

func collect(p transforms.Pair) {
	collected.Lock()
	defer collected.Unlock()
	left, _ := strconv.Atoi(p.Left)
	right, _ := strconv.Atoi(p.Right)
	collected.pairs = append(collected.pairs, plain.Pair{Left: left, Right: right, Score: p.Score})
}

func search(runner string, p transforms.Params, key any, rows []row) ([]plain.Pair, beam.PipelineResult, error) {
	for i := range rows {
		rows[i].ID = fmt.Sprintf("%04d", i)
	}
	pipeline, s := beam.NewPipelineWithRoot()
	p.Direct = runner == "direct"
	pairs, err := transforms.SimilarPairs(s, p, beam.ParDo(s, key, beam.CreateList(s, rows)))
	if err != nil {
		return nil, nil, err
	}
	beam.ParDo0(s, collect, pairs)
	collected.pairs = nil
	result, err := beam.Run(context.Background(), runner, pipeline)
	return plain.Sort(collected.pairs), result, err
}

func vectorRows(vectors []plain.Vector) []row {
	rows := make([]row, len(vectors))
	for i, v := range vectors {
		for _, d := range v.Dims() {
			rows[i].Vector.Features, rows[i].Vector.Weights = append(rows[i].Vector.Features, int64(d)), append(rows[i].Vector.Weights, v[d])
		}
	}
	return rows
}

func check(t *testing.T, runner string, p transforms.Params, key any, rows []row, vectors []plain.Vector) beam.PipelineResult {
	t.Helper()
	got, result, err := search(runner, p, key, rows)
	if err != nil {
		t.Fatalf("%+v: %v", p, err)
	}
	if diff := plain.Diff(got, plain.Join(vectors, nil, plain.Query{Measure: string(p.Measure), Threshold: p.Threshold}), 1e-11); diff != "" {
		t.Fatalf("%+v: %s", p, diff)
	}
	return result
}

// onBothRunners runs a test with so many seeds on the direct runner, and with fewer on Prism.
func onBothRunners(t *testing.T, seeds uint64, test func(t *testing.T, runner string, rng *rand.Rand)) {
	for runner, seeds := range map[string]uint64{"direct": seeds, "prism": seeds/10 + 1} {
		for seed := range seeds {
			t.Run(fmt.Sprint(runner, "/", seed), func(t *testing.T) { test(t, runner, rand.New(rand.NewPCG(seed, 0))) })
		}
	}
}

func randomMesh(rng *rand.Rand) transforms.Params {
	p := transforms.Params{
		Blocks: plain.Pick(rng, 0, 1, 2, 3), Columns: plain.Pick(rng, 1, 2, 3, 4, 8), Binning: plain.Pick(rng, "first_fit", "cyclic"),
		Pruning: plain.Pick(rng, "local", "none"), BlockSize: plain.Pick(rng, 0, 1, 7), RestBytes: plain.Pick(rng, 0, -1, 16),
		Kernel: plain.Pick(rng, "auto", "scan", "lists", "all-pairs-2"),
	}
	if p.Columns != 3 {
		p.Pruning, p.Accumulate = plain.Pick(rng, p.Pruning, "recursive"), plain.Pick(rng, "flat", "hypercube")
	}
	return p
}

func TestAnyMeshGivesThePlainPairs(t *testing.T) {
	onBothRunners(t, 150, func(t *testing.T, runner string, rng *rand.Rand) {
		vectors, p := plain.Random(rng, plain.Pick(rng, 2, 20, 90)), randomMesh(rng)
		q := plain.RandomQuery(rng, vectors, nil)
		if p.Measure, p.Threshold = kernels.Measure(q.Measure), q.Threshold; p.Threshold == 0 {
			p.Threshold = 0.3
		}
		// On a score, adding in another order may decide otherwise where 1e-9 is below the rounding.
		if p.Threshold > 1e4 {
			p.Threshold *= 0.999
		}
		check(t, runner, p, asVector, vectorRows(vectors), vectors)
	})
}

// randomTexts returns texts, of which about a fifth repeat an earlier one and a few are long.
func randomTexts(rng *rand.Rand, count int) []string {
	texts := make([]string, count)
	for i := range texts {
		if texts[i] = plain.RandomText(rng, 12); rng.IntN(5) == 0 {
			texts[i] = texts[rng.IntN(i+1)]
		}
		if rng.IntN(20) == 0 { // Its counts are too high for a byte.
			texts[i] = strings.Repeat(texts[i]+" ", 100)
		}
	}
	return texts
}

// checkTexts adds a random analysis, measure and threshold to p, and compares the search with the plain loop.
func checkTexts(t *testing.T, runner string, rng *rand.Rand, p transforms.Params, texts []string) {
	t.Helper()
	a, rows := plain.RandomAnalysis(rng), make([]row, len(texts))
	for i, text := range texts {
		rows[i].Text = text
	}
	p.Analyzer, p.MinN, p.MaxN, p.Fold, p.StopWords = a.Analyzer, a.MinN, a.MaxN, a.Fold, a.StopWords
	p.Weighting, p.SublinearTF, p.MinDF, p.MaxDF = a.Weighting, a.Sublinear, a.MinDF, a.MaxDF
	p.Measure, p.Threshold = plain.Pick(rng, kernels.Cosine, kernels.Dot, kernels.Jaccard), plain.Pick(rng, 0.2, 0.5, 1)
	check(t, runner, p, asText, rows, a.Vectors(texts))
}

func TestTextsAreWeighedAsThePlainLoopDoes(t *testing.T) {
	onBothRunners(t, 60, func(t *testing.T, runner string, rng *rand.Rand) {
		checkTexts(t, runner, rng, transforms.Params{Blocks: 1 + rng.IntN(2)}, randomTexts(rng, 50))
	})
}

func TestTopKGivesEachRowItsBestMatches(t *testing.T) {
	onBothRunners(t, 60, func(t *testing.T, runner string, rng *rand.Rand) {
		vectors, p := plain.Random(rng, plain.Pick(rng, 2, 20, 90)), randomMesh(rng)
		p.Measure, p.TopK = plain.Pick(rng, kernels.Cosine, kernels.Jaccard, kernels.Dice), plain.Pick(rng, 1, 2, 5, 200)
		if p.Columns > 1 || rng.IntN(2) == 0 {
			p.Threshold = 0.21
		}
		got, _, err := search(runner, p, asVector, vectorRows(vectors))
		if err != nil {
			t.Fatalf("%+v: %v", p, err)
		}

		// Ties go by a hash of the ids. So each pair must be a true match, and each row must have the best scores.
		q := plain.Query{Measure: string(p.Measure), Threshold: p.Threshold, TopK: len(vectors)}
		chosen := slices.DeleteFunc(plain.Join(vectors, nil, q), func(match plain.Pair) bool {
			return !slices.ContainsFunc(got, func(g plain.Pair) bool { return g.Left == match.Left && g.Right == match.Right })
		})
		if diff := plain.Diff(got, plain.Sort(chosen), 1e-11); diff != "" {
			t.Fatalf("%+v: %s", p, diff)
		}
		q.TopK = p.TopK
		if diff := plain.Diff(scoresByRow(got), scoresByRow(plain.Join(vectors, nil, q)), 2e-9); diff != "" {
			t.Fatalf("%+v: %s", p, diff)
		}

		p.Blocks, p.Columns = 2, 1
		again, _, err := search("direct", p, asVector, vectorRows(vectors))
		if diff := plain.Diff(again, got, 1e-11); err != nil || diff != "" {
			t.Fatalf("%+v broke ties in another way: %s (error: %v)", p, diff, err)
		}
	})
}

// scoresByRow drops the right rows, and orders each left row's scores.
func scoresByRow(pairs []plain.Pair) (scores []plain.Pair) {
	for _, p := range pairs {
		scores = append(scores, plain.Pair{Left: p.Left, Score: p.Score})
	}
	slices.SortFunc(scores, func(a, b plain.Pair) int { return cmp.Or(a.Left-b.Left, cmp.Compare(a.Score, b.Score)) })
	return scores
}

func TestEveryColumnsPartialScoreCounts(t *testing.T) {
	// All dimensions are equally frequent, so each has a column to itself. t/R is 0.25.
	for name, c := range map[string]struct {
		other plain.Vector
		pairs int
	}{
		"small scores lift a pair to the threshold": {plain.Vector{0: 0.7, 1: 0.1, 2: 0.1, 3: 0.1}, 1},
		"a negative score sinks a pair":             {plain.Vector{0: 1.1, 1: 0.1, 2: 0.1, 3: -0.4}, 0},
		"a pair survives a negative half":           {plain.Vector{0: 1.6, 1: -0.2, 2: -0.2, 3: -0.2}, 1},
	} {
		vectors := []plain.Vector{{0: 1, 1: 1, 2: 1, 3: 1}, c.other}
		for _, runner := range []string{"direct", "prism"} {
			for _, p := range []transforms.Params{{RestBytes: -1}, {Pruning: "recursive"}, {Accumulate: "hypercube"}} {
				p.Measure, p.Threshold, p.Columns = kernels.Dot, 1, 4
				if got, _, err := search(runner, p, asVector, vectorRows(vectors)); err != nil || len(got) != c.pairs || c.pairs > 0 && !(math.Abs(got[0].Score-1) <= 1e-12) {
					t.Errorf("%s, %s, %+v: got %v, %v", name, runner, p, got, err)
				}
			}
		}
	}
}

func TestTheProfileIsInBeamsCounters(t *testing.T) {
	vectors := plain.Random(rand.New(rand.NewPCG(3, 0)), 100)
	result := check(t, "prism", transforms.Params{Threshold: 0.5, Blocks: 2, Columns: 2}, asVector, vectorRows(vectors), vectors)
	sums := map[string]int64{}
	ours := result.Metrics().Query(func(r metrics.SingleResult) bool { return r.Namespace() == "allpairs" })
	for _, c := range ours.Counters() {
		sums[c.Name()] += c.Result()
	}
	for _, d := range ours.Distributions() {
		sums[d.Name()] += d.Result().Count
	}
	if sums["candidates"] == 0 || sums["scores_shuffled"] < sums["candidates"] || sums["bytes_shuffled"] < 16*sums["scores_shuffled"] ||
		sums["cell_milliseconds"] != 6 || sums["column_load"] != 2 || sums["column_candidates"] != 2 {
		t.Errorf("got %v", sums)
	}
}

func TestWrongUse(t *testing.T) {
	good := vectorRows([]plain.Vector{{1: 1}})
	for want, c := range map[string]struct {
		transforms.Params
		key  any
		rows []row
	}{
		"threshold 2 is out of range": {transforms.Params{Threshold: 2}, asVector, good},
		"power of two, not 3":         {transforms.Params{Columns: 3, Accumulate: "hypercube"}, asVector, good},
		"needs a threshold":           {transforms.Params{Columns: 2, TopK: 3}, asVector, good},
		"use KV<string, string>":      {transforms.Params{}, func(r row) string { return r.ID }, good},
	} {
		if _, _, err := search("direct", c.Params, c.key, c.rows); !errors.Is(err, transforms.ErrUsage) || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want bad usage with %q", err, want)
		}
	}
}

func TestSearchTakesOnlyTheRecordsOfASource(t *testing.T) {
	_, s := beam.NewPipelineWithRoot()
	for _, input := range []beam.PCollection{{}, beam.Create(s, "text")} {
		if _, err := transforms.Search(s, transforms.Params{}, transforms.Goal{}, input); !errors.Is(err, transforms.ErrUsage) {
			t.Errorf("got %v", err)
		}
	}
}

func TestAFailedRunTellsItsCause(t *testing.T) {
	four := slices.Repeat([]plain.Vector{{1: 1}}, 4)
	var couples []plain.Vector
	for d := range uint32(1000) {
		couples = append(couples, plain.Vector{d: 1}, plain.Vector{d: 2})
	}
	for _, c := range []struct {
		transforms.Params
		vectors []plain.Vector
		kind    error
		start   string
	}{
		{transforms.Params{}, []plain.Vector{{1: math.NaN()}}, transforms.ErrBadInput, `vector "0000" needs one finite weight`},
		{transforms.Params{MaxPairs: 5}, four, transforms.ErrTooManyPairs, "this job would write about 6 pairs"},
		{transforms.Params{MaxPairs: 7, TopK: 2}, four, transforms.ErrTooManyPairs, "this job would write about 8 pairs"},
		// A sample cannot tell this from a job that is just within its limit.
		{transforms.Params{MaxPairs: 999}, couples, transforms.ErrTooManyPairs, "this job would write 1,000 pairs"},
	} {
		for _, runner := range []string{"direct", "prism"} {
			cause := causeOfFailure(runner, c.Params, asVector, vectorRows(c.vectors))
			if !errors.Is(cause, c.kind) || !strings.HasPrefix(cause.Error(), c.start) {
				t.Errorf("%s: got %v, want %v: %s", runner, cause, c.kind, c.start)
			}
		}
	}
	if got, _, err := search("direct", transforms.Params{MaxPairs: 1999, TopK: 1}, asVector, vectorRows(couples)); err != nil || len(got) != 2000 {
		t.Errorf("just over the limit with TopK, as released: got %d pairs, %v", len(got), err)
	}
	if other := errors.New("other"); !errors.Is(transforms.Cause(other), other) || transforms.Cause(nil) != nil {
		t.Error("Cause changed an error that is not ours")
	}
}
