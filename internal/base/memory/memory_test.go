package memory

import (
	"math"
	"testing"

	"github.com/KimMachineGun/automemlimit/memlimit"
)

func TestTheLowerLimitCounts(t *testing.T) {
	none := func() (uint64, error) { return 0, memlimit.ErrNoLimit }
	for name, c := range map[string]struct {
		machine, container memlimit.Provider
		want               int64
	}{
		"no container":      {memlimit.Limit(100), none, 100},
		"a small container": {memlimit.Limit(100), memlimit.Limit(60), 60},
		"a huge container":  {memlimit.Limit(100), memlimit.Limit(math.MaxUint64), 100},
		"a silent machine":  {none, none, 4 << 30},
	} {
		if got := total(c.machine, c.container); got != c.want {
			t.Errorf("%s: got %d, want %d", name, got, c.want)
		}
	}
	if Budget(7) != 7 || Budget(0) < 64<<20 {
		t.Errorf("got the budgets %d and %d", Budget(7), Budget(0))
	}
}

func TestGarbageIsLittleUnlessCollectingCostsMuch(t *testing.T) {
	const mb = 1 << 20
	for _, c := range []struct {
		budget, live, withPointers int64
		want                       int
	}{{8000 * mb, 0, 0, 2000}, {8000 * mb, 40 * mb, mb, 100}, {8000 * mb, 1000 * mb, 10 * mb, 20}, {8000 * mb, 1000 * mb, 900 * mb, 50}, {500 * mb, 100 * mb, mb, 200}} {
		if got := garbagePercent(c.budget, c.live, c.withPointers); got != c.want {
			t.Errorf("%+v: got %d", c, got)
		}
	}
}

func TestTheCollectorAlwaysHasRoom(t *testing.T) {
	const budget = 200 << 20
	for live, within := range map[int64]bool{0: true, 90 << 20: true, 190 << 20: false, 8 << 30: false} {
		if limit := collectorLimit(budget, live); limit < live+live/20 || (limit+ProgramBytes <= budget) != within {
			t.Errorf("with %d bytes in use the limit is %d", live, limit)
		}
	}
}
