package plain

import (
	"math"
	"testing"
)

func TestDiffSeesEveryDifference(t *testing.T) {
	good := []Pair{{0, 1, 0.5}}
	for name, bad := range map[string][]Pair{
		"left": {{1, 1, 0.5}}, "right": {{0, 2, 0.5}}, "score": {{0, 1, 0.502}}, "NaN": {{0, 1, math.NaN()}}, "infinity": {{0, 1, math.Inf(1)}},
		"missing": nil, "extra": {{0, 1, 0.5}, {0, 2, 0.5}},
	} {
		if Diff(bad, good, 1e-3) == "" || Diff(good, bad, 1e-3) == "" {
			t.Errorf("%s: %v passes for %v", name, bad, good)
		}
	}
	if diff := Diff([]Pair{{0, 1, 0.5005}}, good, 1e-3); diff != "" {
		t.Error(diff)
	}
}
