package sink

import (
	"cmp"
	"errors"
	"fmt"
	"slices"

	"github.com/apache/beam/sdks/v2/go/pkg/beam"

	"github.com/allpairs/allpairs/internal/base/fault"
	"github.com/allpairs/allpairs/internal/edges"
	"github.com/allpairs/allpairs/internal/rules"
	"github.com/allpairs/allpairs/io/internal/format"
	"github.com/allpairs/allpairs/io/internal/format/input"
)

// A job is put together from three sets of options: the source's, the search's Goal
// and the sink's. If they disagreed, a result could come out wrong or incomplete.
// [Output.Write] cannot return an error, so such a job fails in the graph, before
// anything is written.

func init() {
	beam.RegisterDoFn(&refuseFn{})
	beam.RegisterDoFn(&checkFn{})
}

// checkResults reports the collections that the search was not asked for.
func (o Options) checkResults(r Results) error {
	var p fault.Problems
	p.Check(r.Layout.IsValid(), "the Results are empty; pass those of transforms.Search")
	p.Check(o.Pairs == "" || r.Parts.IsValid(), "sink.Options.Pairs needs the pairs; set Goal.Shards to %d", max(1, o.Shards))
	p.Check(o.Groups == "" && o.Dedup == "" || r.Groups.IsValid(), "sink.Options.Groups and Dedup need groups; set Goal.Grouping")
	p.Check(o.Report == "" || r.Passages.IsValid(), "sink.Options.Report needs examples; set Goal.Report")
	p.Check(o.Index == "" || r.Index.Sheaves.IsValid(), "sink.Options.Index needs the rows; set source.Options.SaveIndex and Goal.Indexes")
	return p.Err()
}

// onlySaves reports whether an index is the only result that tells of the rows.
func (o Options) onlySaves() bool { return o.Index != "" && o.Pairs+o.Groups+o.Dedup+o.Report == "" }

// refuseFn fails a job that is known to be wrong before it runs.
type refuseFn struct{ Message string }

func (fn *refuseFn) ProcessElement([]byte) error {
	return fault.Mark(fault.Usage(errors.New(fn.Message)))
}

// checkFn checks what only the elements tell. It passes the layout on, and every writer waits for that.
type checkFn struct {
	Options Options
	// Recalls says that the search has read the indexes.
	Recalls bool
}

func (fn *checkFn) ProcessElement(l *edges.Layout, m *input.Manifest) (*edges.Layout, error) {
	o := fn.Options
	p := fault.Problems{rules.Groups(o.Groups != "", o.Dedup != "", l.Against, l.TopK), rules.Unmatched(o.Unmatched, l.Against, l.TopK)}
	p.Check(!o.WithFields || m.Options.WithFields != "", "sink.Options.WithFields needs the fields; set source.Options.WithFields")
	p.Check(o.Shards == 0 || l.Shards%o.Shards == 0, "sink.Options.Shards is %d and Goal.Shards is %d; make the second a multiple of the first", o.Shards, l.Shards)
	p.Check(!o.WithText || m.Options.LabelBytes == input.WholeTexts, "sink.Options.WithText needs the texts; set source.Options.KeepTexts")
	p.Check(o.Stats == "" || !l.NoStats, "sink.Options.Stats needs all counts; clear Goal.NoStats")
	p.Check(fn.Recalls || !m.ReadsIndex || o.onlySaves(), "the search did not read the indexes of source.Options; set Goal.Indexes")
	p.Check(l.Against == (m.Against() || m.AgainstIndex && fn.Recalls), "Goal.Against is %v, but source.Options.Against says otherwise; set both or neither", l.Against)
	return l, fault.Mark(cmp.Or(p.Err(), checkRead(m, 0, l.InputRows()), checkRead(m, 1, l.Rows-l.LeftRows), o.checkSheets(l)))
}

// checkSheets refuses the workbooks that are sure to be too long, before any piece is written.
func (o Options) checkSheets(l *edges.Layout) error {
	lines := l.Pairs
	if o.Unmatched {
		lines = max(lines, int64(l.InputRows()))
	}
	d := delivery{Results: o.results()}
	return cmp.Or(d.result(pairsFlag).checkSheet(lines/int64(max(1, o.Shards))), d.result(groupsFlag).checkSheet(int64(l.InputRows())))
}

// checkRead fails if each file of a collection was to be a row, and none was but a README or the like.
func checkRead(m *input.Manifest, collection, rows int) error {
	var data []*input.File
	for _, f := range m.Files {
		if f.Collection == collection && f.Format == input.Files && format.Describes(f) {
			rows--
		} else if f.Collection == collection {
			data = append(data, f)
		}
	}
	if rows > 0 || len(data) == 0 || slices.ContainsFunc(data, func(f *input.File) bool { return f.Format != input.Files }) {
		return nil
	}
	return fault.BadInput(fmt.Errorf("nothing could be read: none of the files, such as %s, is text; if they hold tables, name one to see what it needs, or set --format", data[0].Name))
}
