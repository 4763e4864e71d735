package job

import (
	"strings"
	"testing"
)

func TestProgressNamesOnlyThePhasesOfTheJob(t *testing.T) {
	for want, c := range map[string]struct {
		report     string
		readsIndex bool
	}{
		"reading, joining, writing":                     {},
		"reading, sampling, joining, writing":           {report: "r.html"},
		"reading, matching the index, joining, writing": {readsIndex: true},
	} {
		o := &Options{}
		o.sink.Report = c.report
		var names []string
		for _, phase := range o.phases(c.readsIndex) {
			names = append(names, phase.Name)
		}
		if got := strings.Join(names, ", "); got != want {
			t.Errorf("got %s, want %s", got, want)
		}
	}
}
