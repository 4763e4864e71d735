// Command allpairs finds every pair of documents, names, sparse vectors or embeddings whose
// similarity reaches a threshold. Run it with --help for its flags.
package main

import (
	"context"
	"errors"
	"flag"
	"os"
	"os/signal"
	"strings"
	"syscall"

	"github.com/golang/glog"

	"github.com/allpairs/allpairs/internal/base/fault"
	"github.com/allpairs/allpairs/internal/base/terminal"
	"github.com/allpairs/allpairs/pipelines/internal/job"
	"github.com/allpairs/allpairs/runners"
)

func main() {
	err := run()
	glog.Flush()
	switch {
	case err == nil, errors.Is(err, flag.ErrHelp):
		return
	case errors.Is(err, syscall.EPIPE): // Whoever read the pairs, such as head, has had enough.
		return
	case errors.Is(err, context.Canceled):
		err = errors.New("interrupted")
	}
	terminal.Print(os.Stderr, "allpairs: "+strings.ReplaceAll(err.Error(), "\n", "\nallpairs: ")+"\n")
	if errors.Is(err, fault.ErrUsage) {
		os.Exit(2)
	}
	os.Exit(1)
}

func run() error {
	options, err := job.Parse(os.Args[1:], os.Stdout)
	if err == nil {
		err = runners.Init()
	}
	if err != nil {
		return err
	}
	signal.Ignore(syscall.SIGPIPE) // A closed pipe must be an error, so that the work folders are removed.
	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt, syscall.SIGTERM, syscall.SIGHUP)
	defer stop()
	context.AfterFunc(ctx, stop) // A second signal ends the process at once.
	return job.Run(ctx, options)
}
