// Package job is the allpairs command: its flags, and the one graph that it runs
// on every runner, from package source through transforms to package sink.
package job

import (
	"cmp"
	"context"
	"errors"
	"io"
	"os"
	"slices"
	"strings"

	"github.com/apache/beam/sdks/v2/go/pkg/beam"

	"github.com/allpairs/allpairs/internal/base/fault"
	"github.com/allpairs/allpairs/internal/base/memory"
	"github.com/allpairs/allpairs/internal/base/terminal"
	"github.com/allpairs/allpairs/internal/base/words"
	"github.com/allpairs/allpairs/internal/rules"
	"github.com/allpairs/allpairs/io/sink"
	"github.com/allpairs/allpairs/io/source"
	"github.com/allpairs/allpairs/kernels"
	"github.com/allpairs/allpairs/runners"
	"github.com/allpairs/allpairs/transforms"
)

// Run runs the job. An error in the options is a fault.ErrUsage.
func Run(ctx context.Context, o *Options) (err error) {
	runner, err := runners.Choose()
	if err == nil {
		err = o.settle(runner)
	}
	if err != nil {
		return fault.Usage(err)
	}
	finishGuard, err := o.guardAgainstGlobs()
	if err != nil {
		return err
	}
	defer func() {
		finishGuard(errors.Is(err, runners.ErrMayBeRunning) || err == nil && runner.Detached && !runner.DryRun)
	}()
	stop, err := o.tuneProcess(ctx, runner)
	if err != nil {
		return err
	}
	defer stop()

	input, err := source.Open(ctx, o.source)
	if err != nil {
		return err
	}
	output, err := o.prepare(ctx, input)
	if err != nil {
		return errors.Join(err, input.Close())
	}
	var stderr io.Writer = os.Stderr
	if o.quiet {
		stderr = io.Discard
	}
	pipeline, err := o.build(input, output)
	if err == nil {
		hide := showProgress(stderr, runner.Local, o.phases(input.Indexes().Reads()))
		err = runner.Run(ctx, pipeline)
		hide()
	}
	if errors.Is(err, runners.ErrMayBeRunning) || err == nil && runner.Detached && !runner.DryRun {
		return err // The job still needs its work folders.
	}
	defer input.Close()
	if err != nil || runner.DryRun {
		return errors.Join(err, output.Close())
	}
	defer output.Close()
	warnings, summary, err := output.Finish(ctx, os.Stdout)
	for _, warning := range append(warnings, o.overdraft(runner)...) {
		terminal.Print(stderr, "warning: "+strings.ReplaceAll(warning, "\n", "\nwarning: ")+"\n")
	}
	if err == nil {
		terminal.Print(stderr, o.presetLine+o.indexLine+summary)
	}
	return err
}

// settle fills in the options that follow from others, and checks them all.
func (o *Options) settle(r *runners.Runner) error {
	in, p, out := &o.source, &o.params, &o.sink
	// An index alone is no reason to search, but these flags say that the pairs are wanted.
	searches := out.Index == "" || len(in.Against) > 0 || p.TopK > 0
	if out.Pairs == "" && out.Groups == "" && out.Dedup == "" && out.Report == "" && searches {
		out.Pairs = "-"
	}
	in.SkipBadRows, in.KeepTexts, in.KeepExcerpts = out.BadRows != "", out.WithText, out.Report != ""
	in.Stdin, in.AlwaysText, out.Detached, out.Remote = os.Stdin, p.Analyzer != "", r.Detached, !r.Local
	out.WithFields, in.SaveIndex = in.WithFields != "", out.Index
	in.KeepTextStarts = o.goal().Grouping != ""
	_, in.MeritField, _ = strings.Cut(o.keep, ":")
	if out.Pairs == "" {
		p.MaxPairs = 0
	}
	p.Direct, p.Workers = r.Direct, r.Workers
	if r.Direct {
		in.Memory = memory.Budget(p.Memory)
	}
	if local := !strings.HasPrefix(r.TempDir, "gs://"); local || !r.Local {
		in.TempDir, out.TempDir = r.TempDir, r.TempDir
		if local && r.Local {
			p.SpillDir = r.TempDir
		}
	}
	out.Title, out.Measure = words.Clip(strings.Join(in.Inputs, ", "), 100), string(cmp.Or(p.Measure, kernels.Cosine))
	if len(in.Against) > 0 {
		out.Title += " against " + words.Clip(strings.Join(in.Against, ", "), 100)
	}

	errs := []error{
		in.Validate(), p.Validate(), o.goal().Validate(), out.Validate(),
		rules.Groups(out.Groups != "", out.Dedup != "", len(in.Against) > 0, p.TopK), rules.Unmatched(out.Unmatched, len(in.Against) > 0, p.TopK),
		rules.Indexes{History: len(in.History) > 0, Grouping: o.grouping, Report: out.Report != "", ChoosesThreshold: p.TargetPairs != 0}.Check(),
	}
	refuse := func(wrong bool, text string) {
		if wrong {
			errs = append(errs, errors.New(text))
		}
	}
	refuse(o.cpuProfile != "" && !strings.HasSuffix(o.cpuProfile, ".prof"), "cpu_profile overwrites its file at once; give it a name that ends in .prof")
	refuse(r.Detached && slices.Contains(slices.Concat(in.Inputs, in.Against, in.History), "-"), "standard input cannot be read when the launcher does not wait; name a file, or drop --async")
	for _, path := range slices.Concat(in.Inputs, in.Against, in.History, []string{out.Index, out.Pairs, out.Groups, out.Dedup, out.Report, out.Stats, out.BadRows}) {
		refuse(path != "" && path != "-" && !r.Reaches(path), path+" is on this machine, which the runner's workers cannot reach; use a gs:// path")
	}
	return errors.Join(errs...)
}

// goal says what the results need from the search.
func (o *Options) goal() transforms.Goal {
	out := o.sink
	g := transforms.Goal{Against: len(o.source.Against) > 0, OneToOne: o.oneToOne, Report: out.Report != "", Grouping: o.grouping, Keep: o.keep, NoStats: out.Stats == ""}
	if out.Pairs != "" {
		g.Shards = max(1, out.Shards)
	}
	if out.Groups != "" || out.Dedup != "" || g.Report && (o.params.TopK == 0 || g.Against) {
		g.Grouping = cmp.Or(g.Grouping, "leader")
	} else if o.params.TopK > 0 && g.Validate() == nil {
		g.Grouping = ""
	}
	return g
}

// prepare does what needs the files before the job starts.
func (o *Options) prepare(ctx context.Context, input *source.Input) (_ *sink.Output, err error) {
	inputs := input.Paths()
	if o.stopWords != "" {
		inputs = append(inputs, o.stopWords)
		o.params.StopWords, err = source.Words(ctx, o.stopWords)
	}
	if err == nil {
		o.indexLine, err = o.checkIndexes(input.Indexes())
	}
	if o.sink.Dedup != "" && err == nil {
		err = input.CheckDedup(ctx, o.sink.Dedup)
	}
	if err != nil {
		return nil, err
	}
	return sink.Prepare(ctx, o.sink, inputs)
}

func (o *Options) build(input *source.Input, output *sink.Output) (*beam.Pipeline, error) {
	pipeline, s := beam.NewPipelineWithRoot()
	rows, goal := input.Read(s), o.goal()
	goal.Indexes = input.Indexes()
	found, err := transforms.Search(s, o.params, goal, rows.Records)
	if err != nil {
		return nil, err
	}
	output.Write(s, rows, sink.Results(found))
	return pipeline, nil
}
