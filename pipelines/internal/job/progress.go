package job

import (
	"fmt"
	"io"
	"slices"
	"strings"
	"time"

	"github.com/allpairs/allpairs/internal/base/progress"
	"github.com/allpairs/allpairs/internal/base/terminal"
)

// phases returns those that the job goes through.
func (o *Options) phases(readsIndex bool) []*progress.Phase {
	phases := []*progress.Phase{progress.Read}
	if o.sink.Report != "" && o.params.TopK == 0 && !o.oneToOne {
		phases = append(phases, progress.Sample)
	}
	if readsIndex {
		phases = append(phases, progress.Recall)
	}
	return append(phases, progress.Join, progress.Write)
}

// showProgress keeps a bar up to date on a terminal, and elsewhere writes a line
// every few seconds, until hide is called.
func showProgress(w io.Writer, local bool, phases []*progress.Phase) (hide func()) {
	m := &meter{bar: terminal.Is(w), local: local, start: time.Now()}
	stop, stopped := make(chan struct{}), make(chan struct{})
	go func() {
		defer close(stopped)
		ticker := time.NewTicker(100 * time.Millisecond)
		defer ticker.Stop()
		for {
			select {
			case now := <-ticker.C:
				fmt.Fprint(w, m.update(now, phases))
			case <-stop:
				if m.bar && !m.shown.IsZero() {
					fmt.Fprint(w, "\r"+strings.Repeat(" ", lineWidth)+"\r")
				}
				return
			}
		}
	}()
	return func() {
		close(stop)
		<-stopped
	}
}

const barWidth, lineWidth = 24, 60

// A meter follows the phases of a job.
type meter struct {
	bar, local   bool
	start, shown time.Time
	phase        int
	pace         pace
}

// A pace is how far a phase was at each time since it began to move.
type pace []moment

type moment struct {
	at   time.Time
	done float64
}

// The time left is trusted once a phase has run for so long and come so far, and while
// the rates of the two halves of the recent past differ by no more than that factor.
const trustedAfter, trustedFrom, trustedFactor = 3 * time.Second, 0.1, 1.25

// left returns the time that the phase still needs, if that can be told. A phase may start
// slowly, as --top_k does until its rows have matches, so its first third does not count.
func (p pace) left() (left time.Duration, trusted bool) {
	if len(p) < 3 {
		return 0, false
	}
	from, middle, now := p[len(p)/3], p[(len(p)/3+len(p)-1)/2], p[len(p)-1]
	rate := func(a, b moment) float64 { return (b.done - a.done) / b.at.Sub(a.at).Seconds() }
	earlier, later := rate(from, middle), rate(middle, now)
	steady := later > 0 && max(earlier, later) <= trustedFactor*min(earlier, later)
	if !steady || now.done < trustedFrom || now.at.Sub(p[0].at) < trustedAfter {
		return 0, false
	}
	return time.Duration((1 - now.done) / later * float64(time.Second)), true
}

func begun(p *progress.Phase) bool { return p.Done() > 0 }

// update returns what to write now, if anything.
func (m *meter) update(now time.Time, phases []*progress.Phase) string {
	for m.phase+1 < len(phases) && (phases[m.phase].Done() > 0.9999 || slices.ContainsFunc(phases[m.phase+1:], begun)) {
		m.phase, m.pace = m.phase+1, nil
	}
	name, done := phases[m.phase].Name, phases[m.phase].Done()
	if done > 0 {
		m.pace = append(m.pace, moment{now, done})
	}
	elapsed, interval := now.Sub(m.start), 5*time.Second
	if !m.local {
		interval = 30 * time.Second
	}
	if elapsed < 300*time.Millisecond || (!m.bar || !m.local) && min(elapsed, now.Sub(m.shown)) < interval {
		return ""
	}
	m.shown = now
	if !m.local {
		return fmt.Sprintf("running for %v\n", elapsed.Round(time.Second))
	}
	text := fmt.Sprintf("%3.0f%%", 100*done)
	if left, trusted := m.pace.left(); trusted {
		text += fmt.Sprintf(", %v left", (left + time.Second).Truncate(time.Second))
	}
	if !m.bar {
		return fmt.Sprintf("%s: %s\n", name, strings.TrimSpace(text))
	}
	filled := int(done * barWidth)
	return fmt.Sprintf("\r%-*s", lineWidth, fmt.Sprintf("%s [%s%s] %s", name, strings.Repeat("#", filled), strings.Repeat("-", barWidth-filled), text))
}
