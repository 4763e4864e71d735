package runners

import (
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"time"

	"github.com/apache/beam/sdks/v2/go/pkg/beam"
	"github.com/apache/beam/sdks/v2/go/pkg/beam/options/jobopts"
	"github.com/apache/beam/sdks/v2/go/pkg/beam/runners/universal/extworker"
	"github.com/golang/glog"
)

// Beam would call a job failed at the first poll that fails. So it only submits
// a remote job, and this file follows it to its end.

// ErrMayBeRunning says, for errors.Is, that [Runner.Run] could not see a remote job end. The job may yet
// put its results in place, and needs its work folders and any copy of standard input for that.
var ErrMayBeRunning = errors.New("may still be running")

// A service runs remote jobs.
type service interface {
	// poll asks how a job stands. Its error is about the asking, never about the job.
	poll(ctx context.Context, id string) (state, error)
	// failure returns the reason why a job failed, and what else its workers said.
	failure(ctx context.Context, id string) (messages string, reason error)
	// cancel asks for a job to stop. It returns what the user should know of that.
	cancel(ctx context.Context, id string) (outcome string, err error)
	// cancelByHand tells the user how to stop a job, and listByHand how to find one.
	cancelByHand(id string) string
	listByHand() string
	// refused reports whether the error of a submission shows that no job started.
	refused(err error) bool
}

// A state is how a job stands.
type state int

const (
	running   state = iota
	ended           // with its results, or cancelled
	failed          // with an error
	forgotten       // by the service, which will never tell
)

const (
	// patience is how long a launcher tries to get back in contact.
	patience = 30 * time.Minute
	// callLimit is how long one call to a service may take.
	callLimit = 20 * time.Second
	// submitLimit is how long staging the worker binary and submitting the job may take. Beam sets no limit.
	submitLimit = 30 * time.Minute
	// farewell is how long an interrupted launcher waits for an answer.
	farewell = 5 * time.Second
)

var errSubmitLimit = fmt.Errorf("no answer within %.0f minutes", submitLimit.Minutes())

func (r *Runner) runRemotely(ctx context.Context, p *beam.Pipeline) error {
	defer override(jobopts.Async, true)()
	defer override(jobopts.JobName, jobopts.GetJobName())()
	if jobopts.IsLoopback() && r.name != dataflow {
		// Beam would stop these workers once it has submitted the job.
		workers, err := extworker.StartLoopback(ctx, 0)
		if err != nil {
			return fmt.Errorf("cannot start workers in this process: %w", err)
		}
		defer func() { _ = workers.Stop(ctx) }() // It has no failure to report.
		defer override(jobopts.EnvironmentType, "external")()
		defer override(jobopts.EnvironmentConfig, workers.EnvironmentConfig(ctx))()
		defer override(jobopts.WorkerBinary, os.DevNull)()
	}
	id, err := r.submit(ctx, p)
	if id == "" || r.Detached && ctx.Err() == nil {
		return err
	}
	return r.follow(ctx, id, os.Stderr)
}

// override changes one of Beam's options until restore is called.
func override[T any](option *T, value T) (restore func()) {
	earlier := *option
	*option = value
	return func() { *option = earlier }
}

// submit returns the job's id. A dry run and a template have none.
func (r *Runner) submit(ctx context.Context, p *beam.Pipeline) (id string, err error) {
	submitting, abandon := context.WithCancel(context.WithoutCancel(ctx))
	defer abandon()
	returned := r.start(submitting, p)
	select {
	case err = <-returned:
	case <-time.After(submitLimit):
		abandon()
		err = errSubmitLimit
	case <-ctx.Done():
		// Once the request may be on its way, only the answer has the id by which to cancel the job.
		if !watch.seen().staged {
			abandon()
		}
		select {
		case err = <-returned:
		case <-time.After(farewell):
			err = errors.New("interrupted")
		}
	}
	switch seen := watch.seen(); {
	case seen.id != "":
		return seen.id, nil
	case seen.nameTaken:
		return "", fmt.Errorf("a job named %s is already running, so this one was not submitted; wait for it, or choose another --job_name", *jobopts.JobName)
	case err != nil && seen.staged && value("template_location") == "" && !r.service.refused(err):
		return "", fmt.Errorf("job %s was submitted without a clear answer (%s), and %w; %s before you run it again", *jobopts.JobName, gist(err), ErrMayBeRunning, r.service.listByHand())
	case ctx.Err() != nil:
		return "", ctx.Err()
	case errors.Is(err, errSubmitLimit):
		return "", fmt.Errorf("the job was not submitted, since staging its files got %w; %s", err,
			"check the network and the runner's service, and try again")
	}
	return "", r.explain(err, "")
}

// follow waits for a job's end, or cancels it when ctx ends. It tells the user when contact is lost and regained.
func (r *Runner) follow(ctx context.Context, id string, user io.Writer) error {
	start, contact, warned := time.Now(), time.Now(), false
	for ctx.Err() == nil {
		call, stop := context.WithTimeout(ctx, callLimit)
		state, err := r.service.poll(call, id)
		stop()
		switch silence := time.Since(contact); {
		case err == nil && state == ended:
			return nil
		case ctx.Err() != nil:
		case err == nil && state == failed:
			call, stop := context.WithTimeout(context.WithoutCancel(ctx), callLimit)
			defer stop()
			messages, reason := r.service.failure(call, id)
			return r.explain(reason, messages)
		case err == nil && state == forgotten:
			return r.outOfSight("the job server has forgotten its job", id)
		case err == nil:
			if contact = time.Now(); warned {
				fmt.Fprintln(user, "back in contact with the job")
			}
			warned = false
		case silence > patience:
			return r.outOfSight(fmt.Sprintf("there was no contact for %.0f minutes (%s)", patience.Minutes(), gist(err)), id)
		case !warned:
			warned = true
			fmt.Fprintf(user, "warning: lost contact with the job (%s); trying again for %.0f minutes\n", gist(err), patience.Minutes())
		default:
			glog.V(1).Info(err)
		}
		select {
		case <-ctx.Done():
		case <-time.After(min(30*time.Second, 200*time.Millisecond+time.Since(start)/50)):
		}
	}
	call, stop := context.WithTimeout(context.WithoutCancel(ctx), farewell)
	defer stop()
	outcome, err := r.service.cancel(call, id)
	if err != nil {
		return r.outOfSight("interrupted, but the request to cancel failed", id)
	}
	return errors.New("interrupted; " + outcome)
}

func (r *Runner) outOfSight(why, id string) error {
	return fmt.Errorf("%s; job %s %w, and would then put its results in place; to stop it, %s", why, id, ErrMayBeRunning, r.service.cancelByHand(id))
}
