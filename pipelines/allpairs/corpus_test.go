package main

import (
	"cmp"
	"fmt"
	"maps"
	"math/rand/v2"
	"path"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/xuri/excelize/v2"

	"github.com/allpairs/allpairs/internal/plain"
)

func TestThePresetOnlySetsDefaults(t *testing.T) {
	t.Parallel()
	d := newDesk(t, "a.txt", "Thank you\nthank you!\nsum 3 + 4\nsum 8 + 9\n👍\n👍\n???\n???\n")
	d.prints("a.txt --preset=corpus --dedup=-", "Thank you\nsum 3 + 4\nsum 8 + 9\n👍\n???\n")
	d.says("a.txt --preset=corpus", "preset corpus: --analyzer=token --fold --ngram=5 --measure=jaccard --threshold=0.8\n")
	d.prints("a.txt --fold=false --preset=corpus", header+"5,6,1.000000\n7,8,1.000000\n")
	d.says("a.txt --ngram=1 --preset=corpus --target_pairs=3", "preset corpus: --analyzer=token --fold --ngram=1 --measure=jaccard --target_pairs=3\n")
	d.fails(2, "a.txt --preset=books", `--preset cannot be "books"; use corpus`)
}

func TestFoldAndStopWordsServeCharacters(t *testing.T) {
	t.Parallel()
	d := newDesk(t, "a.txt", "K.L.T. Łódź, Inc.\nklt lodz Ltd\nOther Inc\n", "stop.txt", "Inc. ltd")
	d.prints("a.txt --analyzer=char --fold --stop_words=stop.txt --threshold=0.01", header+"1,2,1.000000\n")
}

// eachCorpus runs a test on a.jsonl, a random corpus with a field "rank", with flags for a random query, mesh and runner.
func eachCorpus(t *testing.T, seeds uint64, test func(d *desk, rng *rand.Rand, c randomCorpus, flags string)) {
	for seed := range seeds {
		t.Run(fmt.Sprint(seed), func(t *testing.T) {
			t.Parallel()
			rng := rand.New(rand.NewPCG(seed, seeds))
			c := randomCorpus{texts: plain.RandomCorpus(rng, plain.Pick(rng, 6, 80)), Query: plain.Query{Measure: plain.Pick(rng, "jaccard", "containment"), Threshold: plain.Pick(rng, 0.3, 0.5, 0.8)}}
			c.vectors = plain.Analysis{Analyzer: "token", Fold: true, MinN: 5, MaxN: 5, Weighting: "binary", MaxDF: 1}.Vectors(c.texts)
			for _, text := range c.texts {
				c.ranks = append(c.ranks, rng.IntN(12))
				c.lines = append(c.lines, fmt.Sprintf(`{"text": %q, "meta": {"rank": %d}}`+"\n", text, c.ranks[len(c.ranks)-1]))
			}
			flags := fmt.Sprint("--preset=corpus --measure=", c.Measure, " --threshold=", c.Threshold, " ",
				plain.Pick(rng, "", "", "--mesh=2x1", "--pruning=prefix --mesh=1x3", "--pruning=prefix --mesh=1x40"), plain.Pick(rng, "", " --memory=1MB"))
			if seed%4 == 0 {
				flags += " --runner=prism"
			}
			test(newDesk(t, "a.jsonl", strings.Join(c.lines, "")), rng, c, flags)
		})
	}
}

type randomCorpus struct {
	plain.Query
	texts, lines []string
	ranks        []int
	vectors      []plain.Vector
}

func TestACorpusAgainstAnotherAndItsStatistics(t *testing.T) {
	eachCorpus(t, 24, func(d *desk, rng *rand.Rand, c randomCorpus, flags string) {
		left, right := c.vectors, []plain.Vector(nil)
		if half := len(left) / 2; rng.IntN(3) > 0 {
			d.write("a.jsonl", strings.Join(c.lines[:half], ""))
			d.write("b.jsonl", strings.Join(c.lines[half:], ""))
			left, right, flags = left[:half], left[half:], flags+" --against=b.jsonl"
		}
		if c.TopK = plain.Pick(rng, 0, 0, 2); c.TopK > 0 {
			flags += " --top_k=2"
		}
		got, _ := d.run("a.jsonl --stats=s.json " + flags)
		d.same(got, plain.Join(left, right, c.Query), flags)

		terms, originals, nonzeros, empty := plain.Vector{}, map[string]bool{}, 0, 0
		for i, v := range c.vectors {
			maps.Copy(terms, v)
			if nonzeros += len(v); len(v) == 0 {
				empty++
			} else {
				originals[fmt.Sprint(i < len(left), v.Dims())] = true
			}
		}
		for key, want := range map[string]int{"dimensions": len(terms), "nonzeros": nonzeros, "distinct_rows": len(originals), "empty_rows": empty} {
			if d.stat(key) != float64(want) {
				d.Errorf("%s: %s is %v, want %d", flags, key, d.stat(key), want)
			}
		}
	})
}

func TestEachKeepGivesTheGroupsOfThePlainLoop(t *testing.T) {
	eachCorpus(t, 42, func(d *desk, rng *rand.Rand, c randomCorpus, flags string) {
		copies := map[string]int{}
		for _, v := range c.vectors {
			copies[fmt.Sprint(v.Dims())]++
		}
		merits := map[string]func(row int) int{
			"first": func(i int) int { return -i }, "last": func(i int) int { return i }, "longest": func(i int) int { return len(c.texts[i]) },
			"commonest":     func(i int) int { return copies[fmt.Sprint(c.vectors[i].Dims())] },
			"max:meta.rank": func(i int) int { return c.ranks[i] }, "min:meta.rank": func(i int) int { return -c.ranks[i] },
		}
		seed, _ := strconv.Atoi(path.Base(d.Name()))
		keep, grouping, order := slices.Sorted(maps.Keys(merits))[seed%7%len(merits)], plain.Pick(rng, "leader", "leader", "connected"), rng.Perm(len(c.texts))
		slices.SortFunc(order, func(a, b int) int { return cmp.Or(merits[keep](b)-merits[keep](a), a-b) })
		flags += " --keep=" + keep + " --grouping=" + grouping
		d.run("a.jsonl --groups=g.csv --dedup=clean.jsonl " + flags)
		want, kept := plain.GroupsInOrder(order, plain.Join(c.vectors, nil, c.Query), grouping == "connected"), ""
		d.same(d.read("g.csv"), want, flags)
		for _, p := range want {
			if p.Left == p.Right {
				kept += c.lines[p.Left]
			}
		}
		d.has("clean.jsonl", kept)
	})
}

func TestKeep(t *testing.T) {
	t.Parallel()
	d := newDesk(t, "a.csv", "name;seen\nRed Fox;9,5\nred fox;10\nRED FOX;\n", "a.txt", "ééé éé!\nééé  éé!!\neee ee !!\n", "a.svm", "0 1:1\n0 1:2\n")
	d.prints("a.csv --keep=max:seen --decimal_comma --dedup=-", "name;seen\nred fox;10\n")
	d.says("a.csv --keep=max:seen --dedup=-", `compared text, not numbers or dates, since row 1 has "9,5"`)
	d.prints("a.txt --fold --keep=longest --groups=-", "id,group,score\n1,2,1.000000\n2,2,1.000000\n3,2,1.000000\n")
	d.fails(2, "a.csv --keep=newest --dedup=-", "use first, last, longest, commonest, max:FIELD or min:FIELD")
	d.fails(2, "a.csv --keep=last", "give --dedup or --groups")
	d.fails(2, "a.csv --keep=last --against=a.txt --dedup=-", "with --against there are none")
	d.fails(1, "a.csv --keep=min:date --dedup=-", `no field "date"; set the field of --keep to one of "name", "seen"`)
	d.fails(2, "a.txt --keep=min:date --dedup=-", `has no field "date" for --keep`)
	d.fails(2, "a.svm --keep=longest --dedup=-", "the rows are vectors")
}

func TestAWorkbooksDatesAreKeptAsStored(t *testing.T) {
	t.Parallel()
	d, book := newDesk(t), excelize.NewFile()
	for i, row := range [][]any{{"id", "text", "seen"}, {"new", "red fox", time.Date(2025, 1, 5, 0, 0, 0, 0, time.UTC)}, {"old", "red fox", time.Date(2024, 12, 5, 0, 0, 0, 0, time.UTC)}} {
		d.must(book.SetSheetRow("Sheet1", fmt.Sprint("A", i+1), &row))
	}
	d.must(book.SaveAs(filepath.Join(d.dir, "a.xlsx")))
	d.prints("a.xlsx --keep=min:seen --groups=-", "id,group,score\nnew,old,1.000000\nold,old,1.000000\n")
}

func TestWarningsWhereTheDefaultsMislead(t *testing.T) {
	t.Parallel()
	const sum = "what is the value of the sum "
	d := newDesk(t, "sums.txt", sum+"3 + 4\nWhat is the value of the sum  3+4\n"+sum+"8 + 9\n", "one.txt", sum+"8 + 9\n", "chat.jsonl", `{"m": [{"role": "user", "say": "hello"}]}`,
		"zh.txt", "市图书馆将从下周一开始延长开放时间\n市图书馆将从下周二开始延长开放时间\n", "short.txt", "Thank you\nThank you\n3M\n"+sum+"\n")
	for args, want := range map[string]string{
		"sums.txt --dedup=-": "1 row passed for a copy of a text with other single characters, symbols or punctuation, which words leave out, as row 3 of the input did for row 1 of the input; --analyzer=token",
		"sums.txt --dedup=- --runner=prism --ngram=3 --measure=jaccard": "1 row passed for a copy",
		"sums.txt --against=one.txt --dedup=-":                          "2 rows passed for a copy",
		"one.txt --against=sums.txt --dedup=-":                          "",
		"sums.txt":                                                      "",
		"sums.txt --dedup=- --analyzer=token":                           "",
		"zh.txt":                                                        "100% of the text is in scripts without spaces, such as Chinese, Japanese or Thai, so whole phrases counted as words; use --analyzer=token",
		"chat.jsonl --text_field=m[role=User].say":                      "the value of any [k=v] must be spelled exactly",
		"zh.txt --analyzer=token":                                       "",
		"short.txt --ngram=3 --measure=jaccard":                         "3 of 4 rows had fewer words than the 3 of --ngram, and so matched nothing, not even a copy; --analyzer=token",
		"short.txt --analyzer=char":                                     "1 of 4 rows had fewer characters than the 3 of --ngram",
		"short.txt --preset=corpus":                                     "",
		"short.txt --preset=corpus --measure=containment":               "3 of 4 rows had fewer tokens than the 5 of --ngram, and so could match only a copy",
	} {
		if _, said := d.run(args); !strings.Contains(said, want) || strings.Count(said, "warning:") != min(1, len(want)) {
			t.Errorf("%s said %q, want %q", args, said, want)
		}
	}
}

func TestShinglesThatAreNotRareGoToBlocks(t *testing.T) {
	t.Parallel()
	rng := rand.New(rand.NewPCG(1, 1))
	for words, kernel := range map[int]string{5: "scan lists", 500: "shingles"} {
		texts := make([]string, 6000)
		for i := range texts {
			for range 100 {
				texts[i] += fmt.Sprint(" w", rng.IntN(words))
			}
		}
		texts[5999] = texts[0] + " w0"
		d := newDesk(t, "a.txt", strings.Join(texts, "\n"))
		pairs, _ := d.run("a.txt --ngram=3 --measure=jaccard --stats=s.json")
		if got := d.stats()["kernel"].(string); !strings.Contains(kernel, got) || !strings.HasPrefix(pairs, header+"1,6000,") || strings.Count(pairs, "\n") != 2 {
			t.Errorf("%d words: the kernel %s found %q", words, got, pairs)
		}
	}
}
