package job

import (
	"encoding/json"
	"flag"
	"math"
	"os"
	"regexp"
	"strings"
	"testing"
	"time"

	"github.com/allpairs/allpairs/internal/base/progress"
)

func TestEveryFlagIsInTheHelpAndTheManual(t *testing.T) {
	manual, err := os.ReadFile("../../../docs/reference.md")
	if err != nil {
		t.Fatal(err)
	}
	new(Options).flags().VisitAll(func(f *flag.Flag) {
		named := regexp.MustCompile(`--` + f.Name + `\b`)
		if f.Name != "h" && f.Name != "help" && (!named.MatchString(helpText+helpAllText) || !named.Match(manual)) {
			t.Errorf("--%s is not described", f.Name)
		}
		if flag.Lookup(f.Name) != nil {
			t.Errorf("--%s hides a flag of Beam or glog", f.Name)
		}
	})
}

func TestEveryParameterOfTheTemplateIsAFlag(t *testing.T) {
	var template struct{ Parameters []struct{ Name string } }
	text, err := os.ReadFile("../../../runners/dataflow/metadata.json")
	if err != nil || json.Unmarshal(text, &template) != nil || len(template.Parameters) == 0 {
		t.Fatal("cannot read the template: ", err)
	}
	for _, p := range template.Parameters {
		if new(Options).flags().Lookup(p.Name) == nil {
			t.Errorf("there is no flag --%s", p.Name)
		}
	}
}

func TestProgress(t *testing.T) {
	start := time.Now()
	phases := []*progress.Phase{{Name: "reading"}, {Name: "joining"}}
	bar, lines := &meter{bar: true, local: true, start: start}, &meter{local: true, start: start}
	for _, step := range []struct {
		seconds   float64
		phase     int
		share     float64
		bar, line string
	}{
		{0.1, 0, 0.25, ``, ""},
		{2.1, 0, 0.25, `reading \[#{12}-{12}\]  50% +`, ""},
		{6, 0, 0.5, `joining \[-{24}\]   0% +`, "joining: 0%\n"},
		{7, 1, 0.125, `joining \[###-+\]  12% +`, ""},
		{8, 1, 0.0625, `joining .* 19% +`, ""},
		{9, 1, 0.0625, `joining .* 25% +`, ""},
		{12, 1, 0.1875, `joining .* 44%, 10s left +`, "joining: 44%, 10s left\n"},
	} {
		phases[step.phase].Add(step.share)
		now := start.Add(time.Duration(step.seconds * float64(time.Second)))
		if got := bar.update(now, phases); !regexp.MustCompile(`\A\r?` + step.bar + `\z`).MatchString(got) {
			t.Errorf("at %v s the bar is %q, want %q", step.seconds, got, step.bar)
		}
		if got := lines.update(now, phases); got != step.line {
			t.Errorf("at %v s the line is %q, want %q", step.seconds, got, step.line)
		}
	}
}

func TestTimeLeftIsShownOnlyWhenItIsAboutRight(t *testing.T) {
	const total = 34.0 // seconds
	for name, c := range map[string]struct {
		done  func(seconds float64) float64
		shown int // at least, of the 340 times
	}{
		"steady":         {func(s float64) float64 { return s / total }, 290},
		"a slow start":   {func(s float64) float64 { return max(s/400, (s-4)/(total-4)) }, 200},
		"ever faster":    {func(s float64) float64 { return s * s / total / total }, 0},
		"a flying start": {func(s float64) float64 { return 0.3 + 0.7*s/total }, 290},
	} {
		var p pace
		shown := 0
		for s := 0.1; s < total; s += 0.1 {
			p = append(p, moment{time.Unix(0, int64(s*1e9)), c.done(s)})
			if left, trusted := p.left(); trusted {
				if shown++; math.Abs(left.Seconds()-(total-s)) > 0.25*(total-s) {
					t.Fatalf("%s: %v left at %.1f s", name, left, s)
				}
			}
		}
		if shown < c.shown {
			t.Errorf("%s: it was shown %d times", name, shown)
		}
	}
}

func TestNoFlagOfBeamIsCalledRequired(t *testing.T) {
	var help strings.Builder
	if _, _ = Parse([]string{"--help_all"}, &help); strings.Contains(help.String(), "required") || !strings.Contains(help.String(), "Job service endpoint.") {
		t.Error(help.String())
	}
}

func TestReleasedFlagsStay(t *testing.T) {
	const released = `
		accumulate against against_id_field against_sheet against_text_field analyzer bad_rows binning block_size cpu_profile
		decimal_comma dedup delimiter encoding format grouping groups h header_row help help_all id_field input kernel max_df max_pairs
		measure memory mesh min_df ngram output pruning quiet raw_csv report rest_bytes shards sheet simd sketch_bytes sketch_dims stats
		stop_words strip_accents sublinear_tf target_pairs text_field threads threshold top_k version weighting with_text
		against_vector_field against_within field_weights fold history keep one_to_one preset save_index unmatched vector_field
		with_fields within`
	for _, name := range strings.Fields(released) {
		if new(Options).flags().Lookup(name) == nil {
			t.Errorf("--%s is gone", name)
		}
	}
}
