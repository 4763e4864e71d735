package runners

import (
	"context"
	"errors"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"github.com/apache/beam/sdks/v2/go/pkg/beam"
	"github.com/apache/beam/sdks/v2/go/pkg/beam/log"
)

// A script is a service whose answer depends on how long the job has run.
type script struct {
	service
	start  time.Time
	answer func(ctx context.Context, age time.Duration) (state, error)
}

func (s script) poll(ctx context.Context, _ string) (state, error) {
	return s.answer(ctx, time.Since(s.start))
}

func TestFollowingAJobThroughLostContact(t *testing.T) {
	down := errors.New("it is down")
	for name, c := range map[string]struct {
		answer     func(ctx context.Context, age time.Duration) (state, error)
		takes      time.Duration
		err        error
		lost, back int
	}{
		"outages that add up to more than its patience": {takes: 3 * time.Hour, lost: 6, back: 5, answer: func(_ context.Context, age time.Duration) (state, error) {
			if age > 3*time.Hour {
				return ended, nil
			} else if age%(30*time.Minute) > 5*time.Minute {
				return running, down
			}
			return running, nil
		}},
		"failures for good": {takes: patience, err: ErrMayBeRunning, lost: 1, answer: func(context.Context, time.Duration) (state, error) { return running, down }},
		"silence for good": {takes: patience, err: ErrMayBeRunning, lost: 1, answer: func(ctx context.Context, _ time.Duration) (state, error) {
			<-ctx.Done()
			return running, ctx.Err()
		}},
		"a server that was restarted": {err: ErrMayBeRunning, answer: func(context.Context, time.Duration) (state, error) { return forgotten, nil }},
	} {
		synctest.Test(t, func(t *testing.T) {
			var said strings.Builder
			start := time.Now()
			err := (&Runner{service: script{jobServer{flink: true}, start, c.answer}}).follow(t.Context(), "name-1_id", &said)
			if !errors.Is(err, c.err) || err != nil && !strings.Contains(err.Error(), "flink cancel $(flink list -r | grep name-1 |") {
				t.Errorf("%s: got %v", name, err)
			}
			if took := time.Since(start); took < c.takes || took > c.takes+time.Minute {
				t.Errorf("%s: it returned after %v", name, took)
			}
			if strings.Count(said.String(), "lost contact") != c.lost || strings.Count(said.String(), "back in contact") != c.back {
				t.Errorf("%s: it said %s", name, &said)
			}
		})
	}
}

// These runners never get an answer: one while it stages the job's files, and one when it then submits the job.
func init() {
	beam.RegisterRunner("stalls staging", func(ctx context.Context, _ *beam.Pipeline) (beam.PipelineResult, error) {
		<-ctx.Done()
		return nil, ctx.Err()
	})
	beam.RegisterRunner("stalls submitting", func(ctx context.Context, _ *beam.Pipeline) (beam.PipelineResult, error) {
		watch.Log(ctx, log.SevInfo, 0, "Staged binary artifact")
		<-ctx.Done()
		return nil, ctx.Err()
	})
}

func TestASubmissionThatIsNeverAnswered(t *testing.T) {
	for name, mayBeRunning := range map[string]bool{"stalls staging": false, "stalls submitting": true} {
		for _, service := range []service{jobServer{flink: true}, &dataflowService{}} {
			synctest.Test(t, func(t *testing.T) {
				ctx, cancel := context.WithTimeout(t.Context(), time.Hour)
				defer cancel()
				watch.start(true, false)
				_, err := (&Runner{name: name, service: service}).submit(ctx, beam.NewPipeline())
				explained := err != nil && strings.Contains(err.Error(), "no answer within 30 minutes")
				if !explained || errors.Is(err, ErrMayBeRunning) != mayBeRunning {
					t.Errorf("a runner that %s: got %v", name, err)
				}
			})
		}
	}
}
