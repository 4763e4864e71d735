package main

import (
	"fmt"
	"math"
	"math/rand/v2"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/allpairs/allpairs/internal/plain"
)

// eachSeed runs a test on random vectors, with flags for a random query, mesh and runner.
func eachSeed(t *testing.T, seeds uint64, test func(d *desk, rng *rand.Rand, vectors []plain.Vector, q plain.Query, flags string)) {
	for seed := range seeds {
		t.Run(fmt.Sprint(seed), func(t *testing.T) {
			t.Parallel()
			rng := rand.New(rand.NewPCG(seed, seeds))
			vectors := plain.Random(rng, plain.Pick(rng, 4, 30, 120))
			q := plain.RandomQuery(rng, vectors, nil)
			columns, flags := plain.Pick(rng, 1, 1, 2, 3), "--measure="+q.Measure
			if q.Threshold > 1e4 {
				q.Threshold *= 0.999 // Off the score, since its rounding is now above 1e-9.
			}
			if q.Threshold > 0 {
				flags += fmt.Sprint(" --threshold=", q.Threshold)
			} else {
				columns = 1
			}
			blocks := 1 + rng.IntN(3)
			if q.Threshold > 0 && seed%3 == 0 {
				blocks, columns, flags = 1, plain.Pick(rng, 1, 2, 5, 16, 100), flags+" --pruning=prefix"
			}
			flags += fmt.Sprintf(" --mesh=%dx%d --threads=%d", blocks, columns, 1+rng.IntN(3))
			if seed%2 == 0 && (columns == 1 || seed%3 == 0) { // Other columns refuse a job whose candidates exceed the budget.
				flags += " --memory=1MB"
			}
			if seed%5 == 0 {
				flags += " --runner=prism"
			}
			test(newDesk(t, "a.svm", svm(vectors)), rng, vectors, q, flags)
		})
	}
}

func TestPairsAndBestMatchesAreThoseOfThePlainLoop(t *testing.T) {
	eachSeed(t, 60, func(d *desk, rng *rand.Rand, left []plain.Vector, q plain.Query, flags string) {
		var right []plain.Vector
		if rng.IntN(2) == 0 {
			left, right, flags = left[:len(left)/2], left[len(left)/2:], flags+" --against=b.svm"
			d.write("a.svm", svm(left))
			d.write("b.svm", svm(right))
		}
		if q.TopK == 0 {
			q.TopK = plain.Pick(rng, 0, 0, 1, 3)
		}
		if q.TopK > 0 {
			flags += fmt.Sprint(" --top_k=", q.TopK)
		}
		shards, want := 1+rng.IntN(3), plain.Join(left, right, q)
		d.run(fmt.Sprint("a.svm --stats=s.json --output=p.csv --shards=", shards, " ", flags))
		table := header
		for i := range shards {
			rows, ok := strings.CutPrefix(d.read(fmt.Sprintf("p-%05d-of-%05d.csv", i, shards)), header)
			if table += rows; !ok {
				d.Errorf("shard %d has no header", i)
			}
		}
		d.same(table, want, flags)
		if got := d.stats()["pairs"]; got != float64(len(want)) {
			d.Errorf("%s: the statistics count %v pairs of %d", flags, got, len(want))
		}
	})
}

func TestGroupsAreThoseOfThePlainLoop(t *testing.T) {
	eachSeed(t, 40, func(d *desk, rng *rand.Rand, vectors []plain.Vector, q plain.Query, flags string) {
		if q.TopK = 0; q.Threshold == 0 {
			q.Threshold = 0.8
		}
		grouping := plain.Pick(rng, "leader", "connected")
		want := plain.Groups(len(vectors), plain.Join(vectors, nil, q), grouping == "connected")
		d.prints("a.svm --groups=g.csv --dedup=clean.svm --report=r.html --grouping="+grouping+" "+flags, "")
		d.same(d.read("g.csv"), want, grouping+" "+flags)
		var kept []plain.Vector
		for _, p := range want {
			if p.Left == p.Right {
				kept = append(kept, vectors[p.Left])
			}
		}
		d.has("clean.svm", svm(kept))
	})
}

func TestAnEdgeListInAnyOrder(t *testing.T) {
	eachSeed(t, 10, func(d *desk, rng *rand.Rand, vectors []plain.Vector, q plain.Query, flags string) {
		vectors = slices.DeleteFunc(vectors, func(v plain.Vector) bool { return len(v) == 0 })
		first, later := "", []string{""}
		for i, v := range vectors {
			for k, dim := range v.Dims() {
				half := fmt.Sprintf("%d f%d %v\n", i+1, dim, v[dim]/2)
				if later = append(later, half, half); k == 0 {
					first, later = first+half, later[:len(later)-1]
				}
			}
		}
		rng.Shuffle(len(later), func(i, j int) { later[i], later[j] = later[j], later[i] })
		d.write("1.edges", first)
		d.write("2.edges", strings.Join(later, ""))
		q.TopK = 2
		got, _ := d.run("1.edges 2.edges --top_k=2 " + flags)
		d.same(got, plain.Join(vectors, nil, q), flags)
	})
}

func TestPairsSpillToDiskAndAreWrittenInParts(t *testing.T) {
	t.Parallel()
	var vectors []plain.Vector
	for i := range 300 {
		vectors = append(vectors, plain.Vector{0: 1, 1: float64(i%250+1) / 300})
	}
	d, want := newDesk(t, "a.svm", svm(vectors)), plain.Join(vectors, nil, plain.Query{Threshold: 0.8})
	got, _ := d.run("a.svm --memory=1MB --output=- --groups=g.csv --stats=s.json")
	d.same(got, want, "pairs")
	d.same(d.read("g.csv"), plain.Groups(len(vectors), want, false), "groups")
	if d.stat("bytes_spilled") == 0 || d.list() != "a.svm g.csv s.json" {
		t.Errorf("got %v and the files %s", d.stats(), d.list())
	}
	d.run("a.svm --memory=1MB --output=p.parquet")
	if pairs := readParquet[pairRow](d, "p.parquet"); len(pairs) != len(want) || pairs[len(pairs)-1].Left != "299" {
		t.Errorf("got %d pairs in Parquet, want %d", len(pairs), len(want))
	}
}

// manyNames returns rows of three words, of which many share one or two.
func manyNames(rows int) string {
	rng, out := rand.New(rand.NewPCG(1, 1)), strings.Builder{}
	for range rows {
		fmt.Fprintf(&out, "w%d w%d w%d\n", rng.IntN(60), rng.IntN(500), rng.IntN(3000))
	}
	return out.String()
}

func TestChoosingAThreshold(t *testing.T) {
	t.Parallel()
	const rows = 20_000
	d := newDesk(t, "a.txt", manyNames(rows))
	for flag, target := range map[string]float64{"--target_pairs=50,000": 50_000, "--threshold=auto": rows * math.Log2(rows)} {
		_, summary := d.run("a.txt --output=p.csv --stats=s.json " + flag)
		s := d.stats()
		if math.Abs(d.stat("pairs")/target-1) > 0.25 || !strings.Contains(summary, fmt.Sprint("threshold ", s["threshold"])) {
			t.Errorf("%s: got %v pairs, and %q", flag, s["pairs"], summary)
		}
		d.prints(fmt.Sprint("a.txt --threshold=", s["threshold"]), d.read("p.csv"))
	}
}

func TestJobsThatAreTooLargeAreRefused(t *testing.T) {
	t.Parallel()
	d := newDesk(t, "a.txt", manyNames(20_000), "b.txt", strings.Repeat("same words\n", 4))
	d.fails(1, "a.txt --threshold=0.1 --max_pairs=1000 --output=new/folder/p.csv", "would write about")
	if _, err := os.Stat(filepath.Join(d.dir, "new")); err == nil {
		t.Error("the failed run left its folders")
	}
	d.fails(1, "b.txt --max_pairs=5", "6 pairs, more than --max_pairs=5; raise that")
	d.fails(1, "b.txt --top_k=2 --max_pairs=7", "8 pairs, more than --max_pairs=7")
	var couples strings.Builder // A sample cannot tell these from jobs that are just within their limits.
	for i := range 1000 {
		fmt.Fprintf(&couples, "0 %d:1\n0 %[1]d:2\n", i)
	}
	d.write("c.svm", couples.String())
	d.fails(1, "c.svm --max_pairs=999", "would write 1,000 pairs")
	d.fails(1, "c.svm --top_k=1 --max_pairs=1999", "would write 2,000 pairs")
	d.says("b.txt --max_pairs=6", "6 pairs")
	d.says("b.txt --top_k=2 --max_pairs=1 --report=r.html", "8 pairs")
	d.fails(1, "a.txt --mesh=1x4 --pruning=none --memory=100MB", "use --mesh=2x1")
}

// What users of other tools report.

func TestIdenticalRowsMatchAtOne(t *testing.T) {
	t.Parallel()
	var texts, want strings.Builder
	for i, line := range slices.Collect(strings.Lines(manyNames(200))) {
		fmt.Fprint(&texts, strings.Repeat(fmt.Sprint("own", i, " ", line), 2))
		fmt.Fprintf(&want, "%d,%d,1.000000\n", 2*i+1, 2*i+2)
	}
	d := newDesk(t, "a.txt", texts.String())
	for _, flags := range []string{"", "--mesh=2x3", "--measure=jaccard --weighting=tfidf", "--measure=dot"} {
		d.prints("a.txt --threshold=1 "+flags, header+want.String())
	}
	d.says("a.txt --against=a.txt --threshold=1 --mesh=1x3", "800 pairs")
}

func TestAFewNamesRepeatedOftenAreGroupedWithoutTheirPairs(t *testing.T) {
	t.Parallel()
	d := newDesk(t, "a.txt", strings.Repeat("Acme Ltd\nAcme Ltd.\nKestrel\nOtter Falls\nYarrow\n", 20_000))
	d.says("a.txt --analyzer=char --groups=g.csv --stats=s.json --memory=100MB", "4 groups")
	if s := d.stats(); s["distinct_rows"] != 5.0 || s["pairs"].(float64) < 1e9 || !strings.HasSuffix(d.read("g.csv"), "\n100000,5,1.000000\n") {
		t.Errorf("got %v", s)
	}
}

func TestALeaderDoesNotChain(t *testing.T) {
	t.Parallel()
	d := newDesk(t, "a.txt", "aa bb\nbb cc\ncc dd\n")
	d.prints("a.txt --measure=dice --threshold=0.5 --groups=- --dedup=clean.txt", "id,group,score\n1,1,1.000000\n2,1,0.500000\n3,3,1.000000\n")
	d.has("clean.txt", "aa bb\ncc dd\n")
	d.prints("a.txt --measure=dice --threshold=0.5 --groups=- --grouping=connected", "id,group,score\n1,1,1.000000\n2,1,0.500000\n3,1,\n")
}

func TestDedupKeepsOneOfEachGroupAndEveryEmptyRow(t *testing.T) {
	t.Parallel()
	d := newDesk(t, "a.csv", "id,text,n\n1,red fox,x\n2,,y\n3,red fox,z\n4,,w\n", "b.csv", "name\nRed fox\n")
	d.prints("a.csv --dedup=-", "id,text,n\n1,red fox,x\n2,,y\n4,,w\n")
	d.prints("a.csv --against=b.csv --dedup=-", "id,text,n\n2,,y\n4,,w\n")
}

func TestStrippingAccentsKeepsOtherScripts(t *testing.T) {
	t.Parallel()
	d := newDesk(t, "a.txt", "Москва\nCafé\n東京電力\nмосква\ncafe\n東京電力\n")
	d.prints("a.txt --strip_accents", header+"1,4,1.000000\n2,5,1.000000\n3,6,1.000000\n")
}

func TestTopKLimitsTheLeftSideAndTiesGoToTheEarlierRow(t *testing.T) {
	t.Parallel()
	d := newDesk(t, "a.txt", "aa bb\naa bb\n", "b.txt", "aa zz\naa yy\naa bb\nbb xx\n")
	for _, mesh := range []string{"1x1", "3x1"} {
		d.prints("a.txt --against=b.txt --top_k=2 --measure=dice --mesh="+mesh, header+"1,3,1.000000\n1,1,0.500000\n2,3,1.000000\n2,1,0.500000\n")
	}
}

func TestTermsOfOneSideCountInItsNorms(t *testing.T) {
	t.Parallel()
	a := plain.Analysis{Analyzer: "word", Weighting: "tfidf", MinN: 1, MaxN: 1, MaxDF: 1}
	vectors := a.Vectors([]string{"aa only here", "bb only", "aa there", "aa bb"})
	d := newDesk(t, "a.txt", "aa only here\nbb only\n", "b.txt", "aa there\naa bb\n")
	got, _ := d.run("a.txt --against=b.txt --threshold=0.1")
	d.same(got, plain.Join(vectors[:2], vectors[2:], plain.Query{Threshold: 0.1}), "")
}

func TestAnAutomaticMeshFollowsTheMemory(t *testing.T) {
	t.Parallel()
	d := newDesk(t, "a.txt", manyNames(20_000))
	whole, _ := d.run("a.txt --stats=s.json")
	if d.stats()["mesh"] != "1x1" || d.stat("cells") != 1 {
		t.Errorf("with room to spare: got %v", d.stats())
	}
	// One cell would take 6.7 MB, and a step may take 3.8.
	if d.prints("a.txt --stats=s.json --memory=24MB --threads=2 --pruning=local", whole); d.stats()["mesh"] != "4x1" || d.stat("cells") != 10 {
		t.Errorf("in 24 MB: got %v", d.stats())
	}
}
