package transforms

import (
	"cmp"
	"errors"
	"reflect"

	"github.com/apache/beam/sdks/v2/go/pkg/beam"

	"github.com/allpairs/allpairs/internal/base/backlog"
	"github.com/allpairs/allpairs/internal/base/fault"
	"github.com/allpairs/allpairs/internal/index"
	"github.com/allpairs/allpairs/internal/records"
	"github.com/allpairs/allpairs/internal/stats"
	"github.com/allpairs/allpairs/transforms/internal/columns"
	"github.com/allpairs/allpairs/transforms/internal/mesh"
	"github.com/allpairs/allpairs/transforms/internal/prefixes"
	"github.com/allpairs/allpairs/transforms/internal/recall"
	"github.com/allpairs/allpairs/transforms/internal/results"
	"github.com/allpairs/allpairs/transforms/internal/survey"
	"github.com/allpairs/allpairs/transforms/internal/vectorize"
)

// A Goal says what a [Search] must produce.
type Goal struct {
	// Against says that the records are two collections, to be matched with each
	// other. It must be set if and only if source.Options.Against is.
	Against bool
	// OneToOne, with Against, goes through the pairs from the best down, and keeps those whose rows are both still free.
	// Scores count to 9 decimals, and ties go to the earlier left and then right row.
	OneToOne bool
	// Shards, unless 0, asks for the pairs, in a multiple of so many ordered parts.
	Shards int
	// Grouping, unless empty, asks for groups: "leader" or "connected". With one
	// collection, Params.TopK leaves too few matches for that, and no row gets a group.
	Grouping string
	// Keep is the order in which the rows of one collection become leaders, and so decides which row of a
	// group stays: "first" (the default), "last", "longest" (by characters), "commonest" (by copies), "max:FIELD"
	// or "min:FIELD". That field must be source.Options.MeritField. Ties go to the earlier row.
	Keep string
	// Report asks for histograms and explained examples.
	Report bool
	// NoStats says that sink.Options.Stats is empty, so that nothing need be counted only for the statistics.
	NoStats bool
	// Indexes is that of source.Input, if the job reads or saves any. With an index, the Params that make vectors may be
	// left out, and must otherwise agree with it. A job that saves one and asks for nothing else searches nothing.
	Indexes *index.Use
}

// Results are the outputs of a [Search], for package sink. The types of their
// elements are internal. Those that the Goal did not ask for are not valid.
type Results struct {
	// Layout has one element. With Copies, which lists identical rows, it says
	// how the edges in Parts, which are keyed by part, expand into pairs.
	Layout, Copies, Parts beam.PCollection
	// Groups has the group of every left row.
	Groups beam.PCollection
	// Tallies add up to the statistics, and Passages show the report's examples.
	Tallies, Passages beam.PCollection
	// Index has what Goal.Indexes adds.
	Index index.Results
}

// Search adds the whole search to a pipeline that reads with package source and
// writes with package sink. Other pipelines want [SimilarPairs].
func Search(s beam.Scope, p Params, goal Goal, input beam.PCollection) (Results, error) {
	if !input.IsValid() || input.Type().Type() != reflect.TypeFor[*records.Batch]() {
		return Results{}, fault.Usage(errors.New("the records are not those of package source; pass Rows.Records, or use SimilarPairs"))
	}
	if err := checkCollection(s, input); err != nil {
		return Results{}, err
	}
	if err := errors.Join(p.Validate(), goal.Validate(), goal.checkIndexes(p)); err != nil {
		return Results{}, err
	}
	warnings := p.indexWarnings(goal)
	p, err := p.withIndexes(goal)
	if err = cmp.Or(err, p.Validate(), p.checkPunctuation()); err != nil {
		return Results{}, err
	}
	p = p.withDefaults()
	if goal.Indexes != nil {
		if err := p.checkRules(goal); err != nil {
			return Results{}, err
		}
		p.Weighting = p.settings(goal.Indexes).Weighting
	}
	r := search(s, p, goal, p.forResults(goal), input)
	if warnings != nil {
		r.Tallies = beam.Flatten(s, r.Tallies, beam.Create(s, warnings))
	}
	return r, nil
}

// search wires the stages together. The Params are valid, and have their defaults.
func search(s beam.Scope, p Params, goal Goal, wanted results.Settings, input beam.PCollection) Results {
	backlog.Enable()
	s = s.Scope("allpairs.Search")
	tallies := &stats.Collector{}

	counted := vectorize.Count(s, p.forVectorize(goal), input, tallies)
	draft := survey.Draft(s, p.forSurvey(goal), counted.Shape, tallies)
	binning := columns.Bin(s, p.forColumns(goal), counted.Frequencies)
	weighed, sheaves := counted.Weigh(s, draft, tallies)
	merged := mesh.Merge(s, p.forMesh(goal), weighed, counted.Weighting, draft, tallies)
	settled := survey.Settle(s, p.forSurvey(goal), draft, merged, counted.Frequencies, binning, tallies)
	joined := results.Joined{Copies: merged.Copies, Plan: settled.Plan, Records: input}

	var r Results
	var recalled *recall.Found
	if goal.Indexes.Reads() && goal.searches() {
		recalled = recall.Search(s, p.forRecall(goal), recall.Input{Sheaves: sheaves, Copies: merged.Copies, Plan: settled.Plan}, tallies)
	}
	switch {
	case goal.joins():
		joined.Edges = join(s, p, goal, merged, binning, settled, tallies)
	case goal.searches():
		joined.Edges, _ = results.Nothing(s, settled.Plan)
	default:
		joined.Edges, joined.Copies = results.Nothing(s, settled.Plan)
	}
	if joined.GroupEdges = joined.Edges; recalled != nil {
		u := recalled.Unite(s, joined.Edges, tallies)
		joined.Edges, joined.GroupEdges, joined.Copies, joined.Plan, r.Index.Recalled = u.Edges, u.GroupEdges, u.Copies, u.Plan, recalled.Labels
	}
	if goal.OneToOne {
		joined = results.OneToOne(s, wanted, joined, tallies)
	}

	a := results.Arrange(s, wanted, joined, tallies)
	r.Layout, r.Copies, r.Parts, r.Groups = a.Layout, a.Copies, a.Parts, a.Groups
	if goal.Report {
		drawn := beam.Flatten(s, settled.Below, results.Examples(s, wanted, joined))
		r.Passages = beam.Flatten(s, drawn, counted.Explain(s, drawn, tallies))
	}
	if goal.Indexes.Saves() {
		description, tally := beam.ParDo2(s, &describeFn{p.describe(goal)}, settled.Plan)
		tallies.Add(tally)
		r.Index.Sheaves, r.Index.Others = sheaves, beam.Flatten(s, counted.Vocabulary, description)
	}
	r.Tallies = tallies.Total(s)
	return r
}

// join returns the edges among the records. The graph has every join that the survey may choose, and all but one then stay empty.
func join(s beam.Scope, p Params, goal Goal, merged mesh.Merged, binning beam.PCollection, settled survey.Settled, tallies *stats.Collector) beam.PCollection {
	var joins []beam.PCollection
	byPrefixes := p.forPrefixes(goal)
	if byPrefixes.Allowed {
		joins = append(joins, prefixes.Join(s, byPrefixes, merged, settled.Binning, settled.Plan, tallies))
	}
	if p.slices() {
		joins = append(joins, columns.Join(s, p.forColumns(goal), merged, binning, settled.Plan, tallies))
	} else if !byPrefixes.Forced {
		joins = append(joins, mesh.Join(s, p.forMesh(goal), merged, settled.Plan, tallies))
	}
	return beam.Flatten(s, joins...)
}

// searches reports whether the job is to do more than save an index.
func (g Goal) searches() bool {
	return !g.Indexes.Saves() || g.Shards > 0 || g.Grouping != "" || g.Report
}

// againstIndex reports whether the second collection is saved, and so not among the records.
func (g Goal) againstIndex() bool { return g.Against && g.Indexes.Reads() }

// joins reports whether pairs are sought among the records.
func (g Goal) joins() bool { return g.searches() && !g.againstIndex() }

// Validate reports every field that is out of range as an [ErrUsage], or nil.
func (g Goal) Validate() error {
	var p fault.Problems
	p.Check(g.Grouping == "" || g.Grouping == results.Leader || g.Grouping == results.Connected,
		"grouping %q is unknown; use %s or %s", g.Grouping, results.Leader, results.Connected)
	keep := results.Keep(g.Keep)
	p.Check(keep.Known(), "keep %q is unknown; use first, last, longest, commonest, max:FIELD or min:FIELD", keep)
	p.Check(!keep.Reorders() || !g.Against, "keep chooses among the rows of a group, and with --against there are none; drop one of the two")
	p.Check(!keep.Reorders() || g.Against || g.Grouping != "", "keep chooses among the rows of a group; give --dedup or --groups")
	p.Check(!g.OneToOne || g.Against, "one_to_one pairs the rows of two collections; give --against")
	p.Check(g.Shards >= 0, "shards %d is negative; use 1 or more, or 0 for no pairs", g.Shards)
	return p.Err()
}
