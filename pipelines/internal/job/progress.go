package job

import (
	"fmt"
	"io"
	"os"
	"strings"
	"time"

	"golang.org/x/term"

	"github.com/allpairs/allpairs/internal/base/progress"
)

// showProgress keeps a bar up to date on a terminal, and elsewhere writes a line
// every few seconds, until hide is called.
func showProgress(w io.Writer, local bool) (hide func()) {
	file, _ := w.(*os.File)
	m := &meter{bar: file != nil && term.IsTerminal(int(file.Fd())), local: local, start: time.Now()}
	stop, stopped := make(chan struct{}), make(chan struct{})
	go func() {
		defer close(stopped)
		ticker := time.NewTicker(100 * time.Millisecond)
		defer ticker.Stop()
		for {
			select {
			case now := <-ticker.C:
				fmt.Fprint(w, m.update(now, []*progress.Phase{progress.Read, progress.Join, progress.Write}))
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
	// The phase was so far when it was first seen to move, at that time.
	seenDone float64
	seenAt   time.Time
}

// update returns what to write now, if anything.
func (m *meter) update(now time.Time, phases []*progress.Phase) string {
	for m.phase+1 < len(phases) && (phases[m.phase].Done() > 0.9999 || phases[m.phase+1].Done() > 0) {
		m.phase, m.seenDone = m.phase+1, 0
	}
	name, done := phases[m.phase].Name, phases[m.phase].Done()
	if m.seenDone == 0 {
		m.seenDone, m.seenAt = done, now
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
	if done > m.seenDone {
		left := time.Duration(float64(now.Sub(m.seenAt)) * min(1e4, (1-done)/(done-m.seenDone)))
		text += fmt.Sprintf(", %v left", (left + time.Second).Truncate(time.Second))
	}
	if !m.bar {
		return fmt.Sprintf("%s: %s\n", name, strings.TrimSpace(text))
	}
	filled := int(done * barWidth)
	return fmt.Sprintf("\r%-*s", lineWidth, fmt.Sprintf("%s [%s%s] %s", name, strings.Repeat("#", filled), strings.Repeat("-", barWidth-filled), text))
}
