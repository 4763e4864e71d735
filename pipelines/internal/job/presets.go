package job

import (
	"flag"
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/allpairs/allpairs/internal/base/words"
	"github.com/allpairs/allpairs/kernels"
)

// presets has the defaults that each one sets. Once released, none may change.
var presets = map[string][]struct{ flag, value string }{
	"corpus": {{"analyzer", "token"}, {"fold", "true"}, {"ngram", "5"}, {"measure", "jaccard"}, {"threshold", "0.8"}},
	"names":  {{"analyzer", "name"}, {"fold", "true"}, {"ngram", "2-3"}, {"sublinear_tf", "true"}},
}

// weighsByTFIDF reports whether the flags give texts that weighting.
func (o *Options) weighsByTFIDF() bool {
	binary := slices.Contains([]kernels.Measure{kernels.Jaccard, kernels.Dice, kernels.Containment}, o.params.Measure)
	return o.params.Weighting == "tfidf" || o.params.Weighting == "" && !binary
}

// applyPreset sets the flags of the preset, but for those that were given, wherever they stood.
func (o *Options) applyPreset(set *flag.FlagSet, given map[string]string) error {
	if o.preset == "" {
		return nil
	}
	defaults, known := presets[o.preset]
	if !known {
		return fmt.Errorf("--preset cannot be %s; use %s", words.Quote(o.preset), strings.Join(slices.Sorted(maps.Keys(presets)), " or "))
	}
	o.presetLine = "preset " + o.preset + ":"
	for _, d := range defaults {
		if d.flag == "threshold" && given["target_pairs"] != "" {
			d.flag = "target_pairs"
		}
		if value, overridden := given[d.flag]; overridden {
			d.value = value
		} else if d.flag == "sublinear_tf" && !o.weighsByTFIDF() {
			continue // It would do nothing but cause a warning.
		} else if err := set.Set(d.flag, d.value); err != nil {
			return err
		}
		o.presetLine += strings.TrimSuffix(" --"+d.flag+"="+d.value, "=true")
	}
	o.presetLine += "\n"
	return nil
}
