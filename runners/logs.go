package runners

import (
	"context"
	"flag"
	"fmt"
	"log/slog"
	"os"
	"strings"
	"sync"

	"github.com/apache/beam/sdks/v2/go/pkg/beam/log"
	"github.com/golang/glog"

	"github.com/allpairs/allpairs/internal/base/fault"
)

// routeLogs sends the logs of Beam, and those of Prism, which uses slog, to glog's level 1 on standard error.
func routeLogs() {
	if value("log_dir") == "" {
		_ = flag.Set("logtostderr", "true") // glog defines the flag.
	}
	log.SetLogger(watch)
	slog.SetDefault(slog.New(slog.NewTextHandler(glogWriter{}, nil)))
}

type glogWriter struct{}

func (glogWriter) Write(line []byte) (int, error) {
	glog.V(1).Info(string(line))
	return len(line), nil
}

// A watcher is Beam's logger.
type watcher struct {
	sync.Mutex
	remote, dryRun bool
	logged
}

// logged is what Beam gives away about a job only in its log.
type logged struct {
	id, failure string
	// staged says that nothing is left but to submit the job, and nameTaken that Dataflow runs another of its name.
	staged, nameTaken bool
}

var watch = &watcher{}

func (w *watcher) start(remote, dryRun bool) {
	w.Lock()
	defer w.Unlock()
	w.remote, w.dryRun, w.logged = remote, dryRun, logged{}
}

func (w *watcher) Log(_ context.Context, severity log.Severity, depth int, message string) {
	w.Lock()
	defer w.Unlock()
	id, submitted := strings.CutPrefix(message, "Submitted job: ")
	if submitted {
		w.id = id
	}
	w.staged = w.staged || strings.HasPrefix(message, "Staged model pipeline") || strings.HasPrefix(message, "Staged binary artifact")
	w.nameTaken = w.nameTaken || strings.HasPrefix(message, "Unable to submit job because job with same name")
	if fault.Find(message) != nil && w.failure == "" {
		w.failure = message
	}
	// Airflow finds the job by that line, so not even --quiet hides it.
	if submitted && w.remote || severity == log.SevFatal || w.dryRun && strings.HasPrefix(message, "{") {
		fmt.Fprintln(os.Stderr, message)
	} else if severity == log.SevDebug {
		glog.V(2).InfoDepth(depth, message)
	} else {
		glog.V(1).InfoDepth(depth, message)
	}
}

func (w *watcher) seen() logged {
	w.Lock()
	defer w.Unlock()
	return w.logged
}
