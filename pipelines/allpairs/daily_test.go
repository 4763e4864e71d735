package main

import (
	"encoding/json"
	"fmt"
	"math/rand/v2"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/allpairs/allpairs/internal/plain"
)

// A chronicle is some random rows, which can be written in any cut.
type chronicle struct {
	extension string
	write     func(name string, lo, hi int)
	// vectors is the plain loop's, if frequencies are frozen at the first so many rows.
	vectors func(frozen int) []plain.Vector
	// flags make the vectors.
	flags    string
	may      func(left, right int) bool
	measures []string
}

func firmsChronicle(d *desk, rng *rand.Rand, count int) chronicle {
	firms := randomFirms(rng, count)
	a := plain.Analysis{
		Analyzer: plain.Pick(rng, "word", "token", "name"), Weighting: plain.Pick(rng, "tfidf", "tfidf", "binary", "raw"), MinN: 1, MaxN: 1,
		MinDF: plain.Pick(rng, 1, 1, 3), MaxDF: plain.Pick(rng, 1, 1, 0.3), Sublinear: rng.IntN(2) == 0, StopWords: plain.Pick(rng, nil, []string{"ab1", "CD2"}),
	}
	if a.Analyzer == "name" || a.Analyzer == "token" && a.Weighting == "binary" {
		a.MinN, a.MaxN = 3, 3
	}
	c := chronicle{
		extension: plain.Pick(rng, ".csv", ".jsonl", ".parquet"), write: func(name string, lo, hi int) { d.writeFirms(name, firms[lo:hi]) },
		measures: []string{"cosine", "jaccard", "dot"},
		flags: fmt.Sprintf(" --text_field=name,street --analyzer=%s --ngram=%d --weighting=%s --min_df=%d --max_df=%v --sublinear_tf=%v",
			a.Analyzer, a.MinN, a.Weighting, a.MinDF, a.MaxDF, a.Sublinear),
	}
	if a.StopWords != nil {
		d.write("stop.txt", strings.Join(a.StopWords, " "))
		c.flags += " --stop_words=stop.txt"
	}
	var names, streets, both []string
	for _, f := range firms {
		names, streets, both = append(names, f.Name), append(streets, f.Street), append(both, f.Name+" "+f.Street)
	}
	weights := plain.Pick(rng, nil, nil, nil, []float64{3, 1}, []float64{0, 2})
	if weights != nil {
		c.flags += fmt.Sprintf(" --field_weights=%v,%v", weights[0], weights[1])
	} else if a.Weighting == "binary" {
		c.measures = append(c.measures, "containment")
	}
	c.vectors = func(frozen int) []plain.Vector {
		if a.Frozen = frozen; weights != nil {
			return a.WeighedFields([][]string{names, streets}, weights)
		}
		return a.Vectors(both)
	}
	if rng.IntN(2) == 0 {
		key := func(f firm) string { return strings.ToLower(strings.TrimSpace(f.Country)) + "/" + f.Branch }
		c.may, c.flags = func(i, j int) bool { return key(firms[i]) == key(firms[j]) }, c.flags+" --within=country,branch"
	}
	return c
}

func corpusChronicle(d *desk, rng *rand.Rand, count int) chronicle {
	texts := plain.RandomCorpus(rng, count)
	a := plain.Analysis{Analyzer: "token", Weighting: "binary", MinN: 5, MaxN: 5, MaxDF: 1, Fold: true}
	return chronicle{
		extension: ".jsonl", flags: " --analyzer=token --fold --ngram=5 --weighting=binary", measures: []string{"jaccard", "jaccard", "dice", "containment"},
		vectors: func(int) []plain.Vector { return a.Vectors(texts) },
		write: func(name string, lo, hi int) {
			var out strings.Builder
			for _, text := range texts[lo:hi] {
				d.must(json.NewEncoder(&out).Encode(map[string]string{"text": text}))
			}
			d.write(name, out.String())
		},
	}
}

func sparseChronicle(d *desk, rng *rand.Rand, count int) chronicle {
	vectors := plain.Random(rng, count)
	return chronicle{
		extension: ".svm", measures: []string{"cosine", "jaccard", "dice", "dot"},
		vectors: func(int) []plain.Vector { return vectors }, write: func(name string, lo, hi int) { d.write(name, svm(vectors[lo:hi])) },
	}
}

func denseChronicle(d *desk, rng *rand.Rand, count int) chronicle {
	rows := plain.RandomDense(rng, count, plain.Pick(rng, 3, 40))
	return chronicle{
		extension: ".npy", measures: []string{"cosine", "cosine", "dot"},
		vectors: func(int) []plain.Vector { return plain.FromDense(rows) }, write: func(name string, lo, hi int) { d.write(name, npyOf(rows[lo:hi])) },
	}
}

// days is a chronicle in a random cut, and a search.
type days struct {
	*desk
	chronicle
	rng *rand.Rand
	// Day i has the rows from cuts[i] up to cuts[i+1].
	cuts []int
	all  []plain.Vector
	q    plain.Query
}

func eachChronicle(t *testing.T, seeds uint64, test func(s *days)) {
	kinds := []func(*desk, *rand.Rand, int) chronicle{firmsChronicle, corpusChronicle, firmsChronicle, sparseChronicle, denseChronicle}
	for seed := range seeds {
		t.Run(fmt.Sprint(seed), func(t *testing.T) {
			t.Parallel()
			s := &days{desk: newDesk(t), rng: rand.New(rand.NewPCG(seed, 16))}
			count := plain.Pick(s.rng, 8, 60, 200)
			s.chronicle, s.cuts = kinds[seed%uint64(len(kinds))](s.desk, s.rng, count), []int{0, count}
			for _, cut := range s.rng.Perm(count - 1)[:1+s.rng.IntN(3)] {
				s.cuts = append(s.cuts, cut+1)
			}
			slices.Sort(s.cuts)
			for day := range len(s.cuts) - 1 {
				s.chronicle.write(s.file(day), s.cuts[day], s.cuts[day+1])
			}
			s.all = s.vectors(s.cuts[1])
			s.q = plain.Query{Measure: plain.Pick(s.rng, s.measures...), Threshold: plain.Pick(s.rng, 0.21, 0.53, 0.8, 0.91, 1), May: s.may}
			test(s)
		})
	}
}

func (s *days) file(day int) string { return fmt.Sprint("day", day, s.extension) }

// search returns the flags of a day's. After the first, those that make the vectors may be left out.
func (s *days) search(day int) string {
	flags := s.file(day) + " --measure=" + s.q.Measure
	if day == 0 || s.rng.IntN(2) == 0 {
		flags += s.flags
	}
	mesh := plain.Pick(s.rng, "auto", "auto", "auto --memory=1MB", "3x1", "2x2", "1x4 --pruning=prefix")
	if s.q.Threshold > 0 {
		flags += fmt.Sprint(" --threshold=", s.q.Threshold)
	}
	if !strings.Contains(mesh, "x") || mesh == "3x1" || s.q.Threshold > 0 && s.q.Measure != "containment" {
		flags += " --mesh=" + mesh
	}
	if s.q.TopK > 0 {
		flags += fmt.Sprint(" --top_k=", s.q.TopK)
	}
	return flags + plain.Pick(s.rng, "", "", "", "", "", " --runner=prism")
}

var rowOfDay = regexp.MustCompile(`day(\d)\.\w+:(\d+)`)

// numbered reads a result, and names its rows by their numbers among all days.
func (s *days) numbered(name string) string {
	return rowOfDay.ReplaceAllStringFunc(s.read(name), func(id string) string {
		parts := rowOfDay.FindStringSubmatch(id)
		row, _ := strconv.Atoi(parts[2])
		return strconv.Itoa(s.cuts[parts[1][0]-'0'] + row)
	})
}

func TestAnyCutIntoDaysGivesThePairsAndGroupsOfOneRun(t *testing.T) {
	eachChronicle(t, 40, func(s *days) {
		var order []int
		for day := range len(s.cuts) - 1 {
			lo, hi, keep := s.cuts[day], s.cuts[day+1], plain.Pick(s.rng, "first", "first", "last")
			flags := s.search(day) + " --keep=" + keep
			s.run(flags + fmt.Sprintf(" --history=seen/* --save_index=seen/%d --output=p.csv --groups=g.csv --stats=s.json --dedup=clean%s", day, s.extension))

			pairs := plain.Join(s.all[:hi], nil, s.q)
			s.same(s.numbered("p.csv"), slices.DeleteFunc(slices.Clone(pairs), func(p plain.Pair) bool { return p.Right < lo }), flags)
			for row := lo; row < hi; row++ {
				order = append(order, row)
			}
			if keep == "last" {
				slices.Reverse(order[lo:])
			}
			// A day's rows take their turns after all earlier days', whose leaders go by their rows.
			groups := plain.GroupsInOrder(order, pairs, false)
			s.same(s.numbered("g.csv"), groups[lo:], flags)
			slices.SortStableFunc(order, func(a, b int) int {
				rank := func(row int) int { return row + hi*min(1, max(groups[row].Left-row, row-groups[row].Left)) }
				return rank(a) - rank(b)
			})

			leaders := len(slices.DeleteFunc(groups[lo:], func(g plain.Pair) bool { return g.Left != g.Right }))
			if s.stat("kept_rows") != float64(leaders) || s.stat("rows") != float64(hi-lo) || s.stat("history_rows") != float64(lo) {
				s.Errorf("%s: got %v, want %d leaders", flags, s.stats(), leaders)
			}
			if text := s.extension == ".jsonl" || s.extension == ".svm"; text {
				lines, want := strings.SplitAfter(s.read(s.file(day)), "\n"), ""
				for _, g := range groups[lo:][:leaders] {
					want += lines[g.Right-lo]
				}
				s.has("clean"+s.extension, want)
			}
		}
	})
}

// saveAllButLast returns the last day, and its first row.
func (s *days) saveAllButLast() (day, lo int) {
	for ; day < len(s.cuts)-2; day++ {
		s.run(s.search(day) + fmt.Sprint(" --history=seen/* --save_index=seen/", day))
	}
	return day, s.cuts[day]
}

func TestTheBestMatchesAfterAHistoryAreThoseOfOneRun(t *testing.T) {
	eachChronicle(t, 25, func(s *days) {
		day, lo := s.saveAllButLast()
		s.q.TopK, s.q.Threshold = plain.Pick(s.rng, 1, 3), plain.Pick(s.rng, 0, s.q.Threshold)
		flags := s.search(day)
		s.run(flags + " --history=seen --output=p.csv")
		s.same(s.numbered("p.csv"), slices.DeleteFunc(plain.Join(s.all, nil, s.q), func(p plain.Pair) bool { return p.Left < lo }), flags)
	})
}

func TestIndexesStandForTheirCollection(t *testing.T) {
	eachChronicle(t, 35, func(s *days) {
		day, lo := s.saveAllButLast()
		if s.q.TopK = plain.Pick(s.rng, 0, 0, 2); s.q.TopK > 0 && s.rng.IntN(2) == 0 {
			s.q.Threshold = 0
		}
		if s.may != nil {
			s.q.May = func(i, j int) bool { return s.may(lo+i, j) }
		}
		flags, want := s.search(day), plain.Join(s.all[lo:], s.all[:lo], s.q)
		if s.rng.IntN(3) == 0 {
			flags, want = flags+" --one_to_one", plain.OneToOne(want)
		}
		s.run(flags + " --against=seen/* --output=p.csv --stats=s.json --dedup=clean" + s.extension)
		s.same(s.numbered("p.csv"), want, flags)
		matched := len(slices.CompactFunc(want, func(a, b plain.Pair) bool { return a.Left == b.Left }))
		if int(s.stat("kept_rows")) != len(s.all)-lo-matched || int(s.stat("against_rows")) != lo {
			s.Errorf("%s: got %v, want %d rows matched", flags, s.stats(), matched)
		}
	})
}
