package runners

import (
	"cmp"
	"context"
	"errors"
	"flag"
	"fmt"
	"net/http"
	"strings"

	"github.com/apache/beam/sdks/v2/go/pkg/beam/options/gcpopts"
	"github.com/apache/beam/sdks/v2/go/pkg/beam/options/jobopts"
	"github.com/apache/beam/sdks/v2/go/pkg/beam/runners/dataflow/dataflowlib"
	df "google.golang.org/api/dataflow/v1b3"
	"google.golang.org/api/googleapi"
)

func init() {
	flag.Func("service_account", "Airflow's name for --service_account_email.", func(email string) error { return flag.Set("service_account_email", email) })
}

func (r *Runner) setUpDataflow() error {
	// Either location can stand in for the other.
	staging := cmp.Or(value("staging_location"), r.TempDir)
	r.TempDir = cmp.Or(r.TempDir, strings.TrimSuffix(staging, "/")+"/tmp")
	if *gcpopts.Project == "" || *gcpopts.Region == "" || !r.Reaches(staging) || !r.Reaches(r.TempDir) {
		return errors.New("runner dataflow needs --project, --region and --temp_location=gs://BUCKET/FOLDER; give all three")
	}
	r.service, r.DryRun = &dataflowService{}, value("dry_run") == "true"
	r.Detached = *jobopts.Async || value("template_location") != ""
	// A worker of the default machine type runs about two bundles at once. Without a
	// number, the service scales up for as long as there are cells to hand out.
	r.Workers = 2 * cmp.Or(number("max_num_workers"), number("num_workers"), 16)
	return errors.Join(flag.Set("staging_location", staging), r.chooseWorkerBinary())
}

// A dataflowService is Google's API for the jobs of --project in --region.
type dataflowService struct {
	jobs *df.ProjectsLocationsJobsService
}

func (s *dataflowService) connect(ctx context.Context) error {
	if s.jobs != nil {
		return nil
	}
	client, err := dataflowlib.NewClient(context.WithoutCancel(ctx), value("dataflow_endpoint"))
	if err == nil {
		s.jobs = client.Projects.Locations.Jobs
	}
	return err
}

func (s *dataflowService) poll(ctx context.Context, id string) (state, error) {
	if err := s.connect(ctx); err != nil {
		return running, err
	}
	job, err := s.jobs.Get(*gcpopts.Project, *gcpopts.Region, id).Context(ctx).Do()
	if answer, ok := errors.AsType[*googleapi.Error](err); ok {
		reason := cmp.Or(answer.Message, http.StatusText(answer.Code))
		err = fmt.Errorf("the service answered %d: %s", answer.Code, strings.Join(strings.Fields(reason), " "))
	}
	if err != nil {
		return running, err
	}
	switch strings.TrimPrefix(job.CurrentState, "JOB_STATE_") {
	case "DONE", "CANCELLED", "DRAINED", "UPDATED":
		return ended, nil
	case "FAILED":
		return failed, nil
	}
	return running, nil
}

// failure puts the workers' errors in the reason, whose last line is what the user sees.
func (s *dataflowService) failure(ctx context.Context, id string) (string, error) {
	messages := ""
	list, err := s.jobs.Messages.List(*gcpopts.Project, *gcpopts.Region, id).MinimumImportance("JOB_MESSAGE_ERROR").Context(ctx).Do()
	for i := 0; err == nil && i < len(list.JobMessages); i++ {
		messages += "\n" + list.JobMessages[i].MessageText
	}
	return "", fmt.Errorf("see job %s in the console%s", id, messages)
}

func (s *dataflowService) cancel(ctx context.Context, id string) (string, error) {
	err := s.connect(ctx)
	if err == nil {
		_, err = s.jobs.Update(*gcpopts.Project, *gcpopts.Region, id, &df.Job{RequestedState: "JOB_STATE_CANCELLED"}).Context(ctx).Do()
	}
	return fmt.Sprintf("job %s is being cancelled", id), err
}

func gcloud(command string) string {
	return fmt.Sprintf("`gcloud dataflow jobs %s --project=%s --region=%s`", command, *gcpopts.Project, *gcpopts.Region)
}

func (*dataflowService) cancelByHand(id string) string { return "run " + gcloud("cancel "+id) }

func (*dataflowService) listByHand() string { return "look at " + gcloud("list") }

func (*dataflowService) refused(err error) bool {
	answer, answered := errors.AsType[*googleapi.Error](err)
	return answered && answer.Code < http.StatusInternalServerError
}
