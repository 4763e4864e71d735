package job

import (
	"flag"
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/allpairs/allpairs/internal/base/words"
	"github.com/allpairs/allpairs/internal/rules"
)

// presets has the defaults that each one sets. Once released, none may change.
var presets = map[string][]struct{ flag, value string }{
	"corpus": {{"analyzer", "token"}, {"fold", "true"}, {"ngram", "5"}, {"measure", "jaccard"}, {"threshold", "0.8"}},
	"names":  {{"analyzer", "name"}, {"fold", "true"}, {"ngram", "2-3"}, {"sublinear_tf", "true"}},
}

// applyPreset sets the flags of the preset, but for those that were given, wherever they stood.
func (o *Options) applyPreset(set *flag.FlagSet) error {
	if o.preset == "" {
		return nil
	}
	defaults, known := presets[o.preset]
	if !known {
		return fmt.Errorf("--preset cannot be %s; use %s", words.Quote(o.preset), strings.Join(slices.Sorted(maps.Keys(presets)), " or "))
	}
	o.presetLine = "preset " + o.preset + ":"
	for _, d := range defaults {
		if d.flag == "threshold" && o.given["target_pairs"] != "" {
			d.flag = "target_pairs"
		}
		if value, overridden := o.given[d.flag]; overridden {
			d.value = value
		} else if d.flag == "sublinear_tf" && rules.Weighting(o.params.Weighting, o.params.Measure, false) != "tfidf" {
			continue // It would do nothing but cause a warning.
		} else if err := set.Set(d.flag, d.value); err != nil {
			return err
		}
		o.presetLine += strings.TrimSuffix(" --"+d.flag+"="+d.value, "=true")
	}
	o.presetLine += "\n"
	return nil
}
