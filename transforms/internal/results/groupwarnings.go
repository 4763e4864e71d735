package results

import (
	"cmp"
	"fmt"
	"maps"
	"slices"
	"unicode/utf8"

	"github.com/apache/beam/sdks/v2/go/pkg/beam"

	"github.com/allpairs/allpairs/internal/base/fault"
	"github.com/allpairs/allpairs/internal/base/wire"
	"github.com/allpairs/allpairs/internal/base/words"
	"github.com/allpairs/allpairs/internal/edges"
	"github.com/allpairs/allpairs/internal/groups"
	"github.com/allpairs/allpairs/internal/records"
	"github.com/allpairs/allpairs/internal/stats"
	"github.com/allpairs/allpairs/kernels"
)

// These steps warn of groups that are as the flags asked, but likely not as the user meant.

func init() {
	wire.RegisterSide(&textLengths{})
	beam.RegisterFunction(measureTexts)
	beam.RegisterFunction(warnOfShortLeaders)
	beam.RegisterFunction(warnOfWeakestMatch)
}

func warnOfGroups(s beam.Scope, settings Settings, j Joined, a Arranged, tallies *stats.Collector) {
	if settings.ChosenThreshold {
		tallies.Add(beam.ParDo(s, warnOfWeakestMatch, j.GroupEdges))
	}
	if settings.Measure == kernels.Containment && settings.Keep != Longest && !settings.Directed {
		lengths := beam.ParDo(s, measureTexts, j.Records)
		tallies.Add(beam.ParDo(s, warnOfShortLeaders, a.Layout, wire.Side(lengths), wire.Side(a.Groups)))
	}
}

// warnOfWeakestMatch shows what a threshold that aims at a number of pairs takes for a duplicate.
// Such a job has no history, so its input's rows count from 0.
func warnOfWeakestMatch(batch *edges.Batch) (*stats.Tally, error) {
	var weakest *kernels.Pair
	err := edges.Each(func(p kernels.Pair) {
		if weakest == nil || cmp.Or(cmp.Compare(p.Score, weakest.Score), cmp.Compare(p.Left, weakest.Left),
			cmp.Compare(p.Right, weakest.Right)) < 0 {
			weakest = new(p)
		}
	}, batch)
	tally := &stats.Tally{}
	if weakest != nil {
		tally.WarnOfRows(stats.AutoThreshold, stats.RowWarning{
			Format: "the threshold was chosen to give a number of pairs, not to tell duplicates from other rows, " +
				fmt.Sprintf("so %%s matched %%s at %.3g; ", weakest.Score) +
				"unless those are duplicates, give --threshold a number, which --report helps to choose",
			Rows: []stats.Row{stats.Row(weakest.Left), stats.Row(weakest.Right)},
			Rank: weakest.Score,
		})
	}
	return tally, fault.Mark(err)
}

// textLengths has the number of characters in each text of a batch.
type textLengths struct {
	place      records.Place
	characters []uint32
}

func (l *textLengths) Code(c *wire.Codec) {
	wire.Value(c, &l.place)
	wire.Slice(c, &l.characters)
}

func (l *textLengths) String() string { return fmt.Sprint("the lengths at ", l.place) }

func measureTexts(r *records.Batch) *textLengths {
	l := &textLengths{place: r.Place, characters: make([]uint32, r.Texts.Len())}
	for i := range l.characters {
		l.characters[i] = uint32(utf8.RuneCount(r.Texts.At(i)))
	}
	return l
}

// warnOfShortLeaders finds the rows that go because they contain a stub. Containment is the share of the
// shorter text that the longer has, so a stub such as a cookie notice matches every page that has it.
func warnOfShortLeaders(l *edges.Layout, nextLengths func(**textLengths) bool, nextGroups func(**groups.Batch) bool,
) *stats.Tally {
	batches := wire.All(nextLengths)
	slices.SortFunc(batches, func(a, b *textLengths) int { return a.place.Compare(b.place) })
	var lengths []uint32 // It stays empty if the rows are vectors.
	for _, batch := range batches {
		lengths = append(lengths, batch.characters...)
	}
	// A reply that quotes a post may well be some times as long. A stub leads several such rows, or a far longer one.
	const longer, farLonger = 4, 10
	exceeds := func(row, leader int, times uint64) bool { return uint64(lengths[row]) > times*uint64(lengths[leader]) }
	followers := map[int][]int{}
	for _, batch := range wire.Sorted(nextGroups, func(b *groups.Batch) int { return b.Start }) {
		for i := range batch.Leaders {
			row := batch.Start + i - l.InputStart
			leader := int(batch.Leaders[i]) - l.InputStart // A leader in the history has no length here.
			if row < len(lengths) && leader >= 0 && exceeds(row, leader, longer) {
				followers[leader] = append(followers[leader], row)
			}
		}
	}
	maps.DeleteFunc(followers, func(leader int, rows []int) bool {
		return len(rows) == 1 && !exceeds(rows[0], leader, farLonger)
	})
	return describeStubs(followers, lengths)
}

// describeStubs takes the long rows in the group of each stub. Its example is the stub that has most.
func describeStubs(followers map[int][]int, lengths []uint32) *stats.Tally {
	tally := &stats.Tally{}
	if len(followers) == 0 {
		return tally
	}
	count := 0
	for _, rows := range followers {
		count += len(rows)
	}
	stubs := slices.Sorted(maps.Keys(followers))
	stub := slices.MaxFunc(stubs, func(a, b int) int { return len(followers[a]) - len(followers[b]) })
	row := followers[stub][0]
	tally.WarnOfRows("short leader", stats.RowWarning{
		Format: fmt.Sprintf("%s joined the group of a much shorter text, which stays in a dedup, as %%s with %s joined "+
			"%%s with %s; --keep=longest keeps the long ones", words.Count(count, "row"),
			words.Count(int(lengths[row]), "character"), words.Number(int(lengths[stub]))),
		Rows: []stats.Row{stats.Row(row), stats.Row(stub)},
	})
	return tally
}
